"""A pattern, and a whole fit, in sentences that can be quoted."""

import re
from collections.abc import Iterator

import numpy as np

from tfmcp.data.preparation import RemoveSeason
from tfmcp.data.summary import describe_modes, describe_time
from tfmcp.estimators.methods import METHODS
from tfmcp.interpretation import claims, phrases
from tfmcp.interpretation.rhythm import busy_stretch, cycles_of
from tfmcp.interpretation.scaled_fit import ScaledFit, default_name
from tfmcp.interpretation.titles import titles
from tfmcp.interpretation.views import View, flow_modes, hours_of, varied_views
from tfmcp.wording import amount, percent, rounded

# Up to here a share is rounded to 100%.
_WHOLE = 1.005
_TURNS = {"Hour": ("day", "at {}:00"), "Weekday": ("week", "on {}s")}


def describe_pattern(analysis: ScaledFit, i: int, titled: bool = False) -> str:
    """The headline, then the numbers."""
    parts = pattern_headline(analysis, i, titled), pattern_numbers(analysis, i)
    return ". ".join(filter(None, parts)).removesuffix(".") + "." * any(parts)


def pattern_headline(analysis: ScaledFit, i: int, titled: bool = False) -> str:
    """What to add to the name on screen, such as "Lowest in 2009 Q1". It may be empty.

    It starts with the title if `titled`, or if the user's name has taken the title's place.
    """
    parts = phrases.movement(analysis, i) if analysis.volume_shares is None else []
    title = titles(analysis)[i]
    news = [part for part in parts if part.casefold() not in title.casefold()]
    text = phrases.capitalized(analysis, "; ".join(news))
    if titled or analysis.names[i] != default_name(i):
        return f"{title}. {text}" if len(news) > 1 else "; ".join([title, *news])
    return text


def pattern_numbers(analysis: ScaledFit, i: int) -> str:
    """The pattern's size, the share of it that the leading labels hold, and its rhythm.

    Such as "The pattern makes up 12% of trips, about 24,100 a day. Of these, 61% are between 6:00
    and 10:00; 22% start in Penn Station. Through the week, its average runs from…"
    """
    return " ".join([*_size(analysis, i), *_rhythm(analysis, i)])


def _size(analysis: ScaledFit, i: int) -> Iterator[str]:
    if (shares := analysis.volume_shares) is None:
        if (shares := claims.variation_shares(analysis)) is not None:
            yield f"The pattern accounts for {percent(shares[i])} of the variation."
        return
    units, mean = analysis.units, amount(analysis.volumes[:, i].mean())
    whole = units if _is_counted(analysis) else "the total" + f" in {units}" * bool(units)
    whole = whole if analysis.dataset.summary.is_total else "the average level"
    if shares[i] >= _WHOLE:
        yield f"The pattern overstates {whole} by {percent(shares[i] - 1)}."
    else:
        size = f", about {mean} {_per_step(analysis)}" * analysis.dataset.summary.is_total
        yield f"The pattern makes up {percent(shares[i])} of {whole}{size}."
    shown = sorted(varied_views(analysis), key=lambda view: view.kind != "hours")
    if clauses := list(filter(None, (_clause(analysis, v, i) for v in shown if v.kind != "grid"))):
        yield f"{'Of these' if _is_counted(analysis) else 'Of this'}, {'; '.join(clauses)}."


def _rhythm(analysis: ScaledFit, i: int) -> Iterator[str]:
    """How the pattern moves through the day, the week and the year."""
    is_amount, cycles, flat = analysis.volume_shares is not None, cycles_of(analysis), []
    values = (analysis.volumes if is_amount else analysis.fit.factors)[:, i]
    # The chart beside this sums over the cells, even where they do not add up.
    mean = "average" if analysis.dataset.summary.is_total else "average per cell"
    if is_amount and (stretch := busy_stretch(values)):
        share = min(values[stretch[0] : stretch[1] + 1].sum() / values.sum(), 1)
        yield f"{percent(share)} of it comes {phrases.period(analysis, *stretch)}."
        # Its months would say the same again, and pass for a season.
        cycles = {name: each for name, each in cycles.items() if name in _TURNS}
    for name, cycle in cycles.items():
        (turn, form), means = _TURNS.get(name, ("year", "in {}")), cycle.means(values)
        low, high = (form.format(cycle.names[int(j)]) for j in (means.idxmin(), means.idxmax()))
        if not cycle.shows_in(values):
            flat += [f"the {turn}"] * (turn != "year" or len(means) == len(cycle.names))
        elif is_amount and (least := amount(means.min())) != (most := amount(means.max())):
            yield f"Through the {turn}, its {mean} runs from {least} {low} to {most} {high}."
        else:
            yield f"Through the {turn}, its average is lowest {low} and highest {high}."
    if flat and not any(isinstance(step, RemoveSeason) for step in analysis.dataset.steps):
        yield f"It has no clear rhythm through {' or '.join(flat)}."


def _is_counted(analysis: ScaledFit) -> bool:
    """Whether the units are things, such as trips, and not a measure, such as kWh."""
    is_plural = re.search(r"(..[^\W\d]s|people)$", analysis.units)
    return analysis.dataset.summary.is_total and bool(is_plural)


def _per_step(analysis: ScaledFit) -> str:
    return "an hour" if analysis.axis.unit == "hour" else f"a {analysis.axis.unit}"


def factor_unit(analysis: ScaledFit) -> str:
    """What `analysis.factor_values` are measured in, such as "trips per day"."""
    if not analysis.as_shares:
        return "strength over time"
    if analysis.dataset.summary.is_total:
        return f"{analysis.units or 'total'} per {analysis.axis.unit}"
    return f"{analysis.units or 'values'}, summed over all cells"


def _clause(analysis: ScaledFit, view: View, i: int) -> str:
    """Such as "22% start in Penn Station", or nothing if the data do not bear it out."""
    mode, values = view.mode, claims.label_weights(analysis, view.mode)[:, i]
    if claims.is_even(values):
        return ""
    verb, ends = "be", flow_modes(analysis)
    if (hours := hours_of(analysis.series[mode])) is not None:
        if not (busy := claims.busy_hours(claims.by_hour(hours, values))):
            return ""
        named = np.flatnonzero(np.isin(hours % 24, busy)).tolist()
        where = f"between {busy[0]}:00 and {busy[-1] + 1}:00"
    elif view.is_ordered:
        named = claims.peak_run(values)
        where = f"in {phrases.span(analysis, view, named)}"
    else:
        named = claims.leaders(values)
        names = " or ".join(analysis.labels(mode)[j] for j in named)
        zones = analysis.dataset.zones.get(mode)
        at = "at" if view.kind == "map" and zones and zones.is_points else "in"
        if ends and mode in ends:
            verb, where = "start" if mode == ends[0] else "end", f"{at} {names}"
        else:
            where = f"{at} {phrases.with_kind(analysis, view, names)}"
    if (share := claims.quotable_share(analysis, i, mode, named)) is None:
        return ""
    plural = _is_counted(analysis)
    verb = ("are" if plural else "is") if verb == "be" else verb + "s" * (not plural)
    return f"{percent(share)} {verb} {where}"


def describe_data(analysis: ScaledFit) -> str:
    """Such as "Business days: 251 days, 2019-01-02 to 2019-12-31; pickup (69) × hour (24)"."""
    series = analysis.series
    sizes = describe_modes({analysis.mode_name(m): series.sizes[m] for m in analysis.fit.modes})
    subset = "" if analysis.subset.is_all else f"{analysis.subset.label}: "
    prepared = "; ".join(step.label for step in analysis.dataset.steps)
    return f"{subset}{describe_time(series)}; {sizes}." + f" Prepared: {prepared}." * bool(prepared)


def describe_findings(analysis: ScaledFit) -> str:
    """How many patterns there are and how much of the data they hold, with no expert's term."""
    r, shares = analysis.fit.r, analysis.volume_shares
    subject = f"{r} patterns" if r > 1 else "One pattern"
    if shares is not None and analysis.dataset.summary.is_total:
        usual = amount(float(np.nanmean(analysis.observed_level)))
        size = f"{usual} {analysis.units}" if analysis.units else f"total of {usual}"
        size, total = f"the {size} {_per_step(analysis)}", shares.sum()
        if total >= _WHOLE:
            return f"{subject} describe{'s' * (r == 1)} {size}, {percent(total - 1)} too high."
        held = f"{percent(total)} of " * bool(total <= 2 - _WHOLE)
        return f"{subject} make{'s' * (r == 1)} up {held}{size}."
    if (share := analysis.fit.explained_about_mean) <= 0:
        return f"{subject} describe{'s' * (r == 1)} the usual levels, more than their changes."
    return f"{subject} account{'s' * (r == 1)} for {percent(share)} of the rises and falls."


def describe_fit(analysis: ScaledFit) -> str:
    """For an expert: what the patterns explain, and how much of that is merely the mean."""
    fit, method = analysis.fit, METHODS[analysis.fit.settings.method]
    name = method.label + ("" if method.in_paper else ", a method beyond the paper,")
    lag = f" at lag {fit.settings.h}" * method.needs_memory
    found = f"{name}{lag} finds {fit.r} pattern{'s' * (fit.r > 1)}"
    text = f"{found} that explain{'s' * (fit.r == 1)} {rounded(fit.explained, '.1%')} of the"
    if fit.settings.center:
        return f"{text} variation about each cell's mean."
    mean_share = 1 - (1 - fit.explained) / max(1 - fit.explained_about_mean, 1e-12)
    text += " sum of squares." + " Most of that is the usual level." * bool(mean_share >= 0.5)
    text += " Of the variation about each cell's mean, the share is "
    why = ": the cells' own means fit better, but they summarise nothing"
    return (
        f"{text}{rounded(fit.explained_about_mean, '.1%')}{why * (fit.explained_about_mean < 0)}."
    )


def summary(analysis: ScaledFit) -> tuple[str, list[tuple[str, str]]]:
    """A title, and the whole analysis in a few named lines."""
    title = analysis.wording.title or analysis.dataset.name
    if analysis.series.attrs.get("simulated") and "simulated" not in title.lower():
        title += " (simulated)"
    patterns = [describe_pattern(analysis, i, titled=True) for i in range(analysis.fit.r)]
    rows = [
        ("Series", describe_data(analysis)),
        *(("Check", doubt) for doubt in analysis.dataset.doubts),
        *zip(analysis.names, patterns, strict=True),
        ("Fit", describe_fit(analysis)),
        ("Choice", analysis.reason),
        *(("Note", notice.message) for notice in analysis.fit.notices),
    ]
    return title, [(name, text) for name, text in rows if text]


def text_summary(analysis: ScaledFit) -> str:
    title, rows = summary(analysis)
    return "\n".join([title, *map(": ".join, rows)])
