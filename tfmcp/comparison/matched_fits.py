"""Two or more fits side by side, with their patterns matched."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from tfmcp.comparison.thresholds import THRESHOLDS
from tfmcp.diagnostics.verdict import Verdict
from tfmcp.errors import InputError
from tfmcp.estimators.methods import METHODS
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.interpretation.titles import shown_names
from tfmcp.measures.similarity import (
    ALIKE,
    SAME,
    closest_pairs,
    loadings_on,
    mode_cosines,
    similarity,
)
from tfmcp.model import Fit
from tfmcp.series import Array
from tfmcp.wording import listed, two_places


@dataclass(frozen=True, eq=False)
class Member:
    """One fit's version of a pattern, with its signs turned to agree with the first version."""

    column: int
    """In its own fit."""
    loadings: tuple[Array, ...]
    """One vector for each mode, on the analysis' labels, with NaN where the fit has none."""
    factor: pd.Series
    """Times its weight."""
    cosines: Array
    """(K,): with the first version."""

    @property
    def similarity(self) -> float:
        return float(similarity(self.cosines))

    def turned(self, cosines: Array) -> "Member":
        """The same term of the model, with the loadings flipped where `cosines` is negative."""
        signs = np.where(cosines < 0, -1, 1)
        loadings = tuple(a * sign for a, sign in zip(self.loadings, signs, strict=True))
        return replace(self, loadings=loadings, factor=self.factor * signs.prod())


@dataclass(frozen=True, eq=False)
class MatchedPattern:
    """One pattern, as each fit that has it sees it."""

    name: str
    title: str
    """What sentences and headings call it."""
    color: int
    """The pattern of the analysis whose name it bears, or a number beyond those."""
    members: dict[str, Member]
    """By the label of the fit. The first is the one that the others are measured against."""

    @property
    def similarity(self) -> float:
        return min(member.similarity for member in self.members.values())


@dataclass(frozen=True, eq=False, repr=False)
class MatchedFits:
    """Fits side by side, with their patterns matched. `Analysis.compare` makes one.

    Attributes
    ----------
    verdict : Verdict
        Whether the fits agree, with a `title` and a `sentence`.

    Examples
    --------
    >>> a.compare(tfmcp.fit(a.series, r=2)).verdict.title
    'The fits agree'
    """

    analysis: ScaledFit
    """Gives the labels, the zones and the names of the patterns."""
    fits: dict[str, Fit]
    matches: tuple[MatchedPattern, ...]

    def summary(self) -> pd.DataFrame:
        """Set the fits' sizes and explained shares side by side.

        Returns
        -------
        pandas.DataFrame
            A row for each fit.

        Examples
        --------
        >>> a.compare(tfmcp.fit(a.series, r=3)).summary()["Patterns"].tolist()
        [2, 3]
        """
        rows = {
            label: {
                "Method": METHODS[fit.settings.method].label,
                "Patterns": fit.r,
                "Time steps": len(fit.factors),
                "Explained": fit.explained,
                "Explained about the mean": fit.explained_about_mean,
                "Converged": fit.converged,
            }
            for label, fit in self.fits.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Fit")

    def to_frame(self) -> pd.DataFrame:
        """Each pattern's similarity to its version in the first fit that has it.

        Similarity is the cosine between the loadings, in the mode where they agree least.

        Returns
        -------
        pandas.DataFrame
            Patterns down and fits across, from 0 to 1, with NaN where a fit lacks the pattern.

        Examples
        --------
        >>> a.compare({"first": a, "again": a.fit}).to_frame().round(3)
                   first  again
        pattern
        Pattern 1    1.0    1.0
        Pattern 2    1.0    1.0
        """
        rows = [{label: m.similarity for label, m in each.members.items()} for each in self.matches]
        names = pd.Index([match.name for match in self.matches], name="pattern")
        return pd.DataFrame(rows, names, list(self.fits))

    def __repr__(self) -> str:
        return f"{self.verdict.title}. {self.verdict.sentence}"

    @property
    def verdict(self) -> Verdict:
        shared = [match for match in self.matches if len(match.members) > 1]
        # A fit with fewer patterns must lack some, and that is no disagreement.
        most_possible = min(fit.r for fit in self.fits.values())
        everywhere = [match for match in shared if len(match.members) == len(self.fits)]
        least = min((match.similarity for match in shared), default=0)
        steps = [fit.factor_table().index for fit in self.fits.values()]
        same = THRESHOLDS.same_on_same_steps if all(map(steps[0].equals, steps)) else SAME
        groups = {
            "The same": [f"“{m.title}”" for m in shared if m.similarity >= same],
            "Alike": [_scored(m) for m in shared if ALIKE <= m.similarity < same],
            "Different": [_scored(m) for m in shared if m.similarity < ALIKE],
            "In one fit only": [f"“{m.title}”" for m in self.matches if m not in shared],
        }
        sentence = " ".join(f"{k}: {listed(its, most=6)}." for k, its in groups.items() if its)
        if len(self.fits) > 2 and least < same:
            sentence += self._who_agrees(same)
        unsettled = [label for label, fit in self.fits.items() if not fit.converged]
        advice = f"Not converged, and so not to be relied on: {listed(unsettled)}."
        advice = advice if unsettled else ""
        if len(everywhere) >= most_possible and least >= ALIKE:
            title = "The fits agree" if least >= same else "The fits agree in outline"
            return Verdict(title, "good", sentence, advice)
        in_part = any(match.similarity >= ALIKE for match in shared)
        title = "The fits agree in part" if in_part else "The fits differ"
        return Verdict(title, "note", sentence, advice)

    def _who_agrees(self, same: float) -> str:
        """Groups in which every two fits are the same or alike, in every pattern of the smaller."""
        from scipy.cluster.hierarchy import fcluster, linkage

        loadings = [loadings_on(self.analysis.fit.axes, fit) for fit in self.fits.values()]
        tables = [similarity(mode_cosines(*pair)) for pair in combinations(loadings, 2)]
        tree = linkage([1 - table[closest_pairs(table)].min() for table in tables], "complete")
        labels, said = pd.Series([f"“{label}”" for label in self.fits]), ""
        for words, least in (("the same", same), ("alike", ALIKE)):
            groups = labels.groupby(fcluster(tree, 1 - least, "distance"), sort=False).agg(list)
            named = [listed(group, len(group)) for group in groups if len(group) > 1]
            if new := "; ".join(each for each in named if each not in said):
                said += f" Fits whose patterns are {words}: {new}."
        alone = [group[0] for group in groups if len(group) == 1]
        return said + f" In no group: {listed(alone, len(alone))}." * bool(alone)


def _scored(match: MatchedPattern) -> str:
    return f"“{match.title}” ({two_places(match.similarity)})"


def compare_with(analysis: ScaledFit, other: Any) -> MatchedFits:
    """Match each fit to the first one, and what that leaves among the later ones.

    `Analysis.compare` describes `other`, which need not include the fit of `analysis`.
    """
    given = other if isinstance(other, Mapping) else {"this fit": analysis, "the other": other}
    fits = {str(label): getattr(each, "fit", each) for label, each in given.items()}
    for each, fit in zip(given.values(), fits.values(), strict=True):
        if not isinstance(fit, Fit):
            raise InputError(
                f"A {type(each).__name__} cannot be compared. Give the result of tfmcp.analyze or "
                "tfmcp.fit, or a dict of them."
            )
    if len(fits) < 2:
        raise InputError("Choose at least two fits to compare.")
    groups: list[dict[str, Member]] = []
    for label, fit in fits.items():
        _add(groups, label, fit, loadings_on(analysis.fit.axes, fit))

    known = _namesakes(analysis, groups)
    others = [i for i in range(len(groups)) if i not in known]
    matches, titles = [], shown_names(analysis)
    for i, pattern in sorted(known.items(), key=lambda item: item[1]):
        own = _cosines(next(iter(groups[i].values())), analysis.fit.loadings)[:, 0, pattern]
        members = {label: member.turned(own) for label, member in groups[i].items()}
        matches.append(MatchedPattern(analysis.names[pattern], titles[pattern], pattern, members))
    for color, i in enumerate(others, start=analysis.fit.r):
        label, member = next(iter(groups[i].items()))
        name = f"No. {member.column + 1} of {label}"
        matches.append(MatchedPattern(name, name, color, groups[i]))
    return MatchedFits(analysis, fits, tuple(matches))


def _add(
    groups: list[dict[str, Member]], label: str, fit: Fit, loadings: tuple[Array, ...]
) -> None:
    """Put each pattern of `fit` in the group of its counterpart, or in a new one."""

    def member(j: int, cosines: Array) -> Member:
        factor = fit.factor_table()[j + 1] * fit.weights[j]
        return Member(j, tuple(a[:, j] for a in loadings), factor, np.abs(cosines)).turned(cosines)

    left = list(range(fit.r))
    if firsts := [next(iter(group.values())) for group in groups]:
        cosines = np.concatenate([_cosines(each, loadings) for each in firsts], axis=1)
        alike, least = similarity(cosines), THRESHOLDS.related
        for i, j in zip(*closest_pairs(np.where(alike < least, 0, alike)), strict=True):
            if alike[i, j] >= least:
                groups[i][label] = member(int(j), cosines[:, i, j])
                left.remove(j)
    groups += [{label: member(j, np.ones(len(loadings)))} for j in left]


def _cosines(member: Member, loadings: tuple[Array, ...]) -> Array:
    """K × 1 × r: between one version and each of these patterns."""
    return mode_cosines([a[:, None] for a in member.loadings], loadings)


def _namesakes(analysis: ScaledFit, groups: list[dict[str, Member]]) -> dict[int, int]:
    """For each group in which some version is like a pattern of the analysis, that pattern."""
    own = loadings_on(analysis.fit.axes, analysis.fit)
    alike = np.array(
        [
            np.max([similarity(_cosines(each, own))[0] for each in group.values()], axis=0)
            for group in groups
        ]
    )
    pairs = zip(*closest_pairs(alike), strict=True)
    return {int(i): int(j) for i, j in pairs if alike[i, j] >= ALIKE}
