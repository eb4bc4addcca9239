"""How the latest period stands against what the earlier steps alone led us to expect."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from tfmcp.changes.contrast import Comparison
from tfmcp.changes.descriptions import Move
from tfmcp.changes.observed import Observed
from tfmcp.changes.thresholds import THRESHOLDS
from tfmcp.changes.usual import LikeSteps, median, quantile
from tfmcp.data.preparation.step import check_count
from tfmcp.errors import InputError
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.interpretation.titles import shown_names
from tfmcp.series import Array
from tfmcp.wording import amount, listed, signed_percent

HOW_JUDGED = (
    "What is usual comes from earlier steps alone. A figure is unusual if it lies further from "
    "that than it did in nearly all earlier periods."
)


class LatestVerdict(NamedTuple):
    text: str
    is_unusual: bool


def latest_period(analysis: ScaledFit) -> Comparison:
    """The last seven days, or the last step where steps are longer."""
    times, T = analysis.times, len(analysis.series)
    week = np.sum(times > times[-1] - pd.Timedelta(days=7)) if analysis.axis.has_days else 1
    return Comparison(np.arange(T - max(min(week, T // 3), 1), T))


def latest_of(analysis: ScaledFit, steps: int) -> pd.DataFrame:
    """The table of `Analysis.latest`. `attrs["periods"]` counts those that it was judged by."""
    check_count(steps := int(steps) if isinstance(steps, np.integer) else steps, "steps", 1)
    data = Observed(analysis)
    are_parts = data.has_patterns and analysis.volume_shares is not None
    total = data.margins()[()].values * (np.nan if data.unlike_mode else 1)
    values = np.hstack([total, analysis.volumes if are_parts else analysis.factor_values])
    if steps >= len(values):
        raise InputError(
            f"{steps} steps leave none of {len(values)} to expect them by. Ask for fewer."
        )
    key = "periods", steps, analysis.as_shares
    observed, usual = data.cached(key, lambda: _by_period(values, data.like, steps))
    is_ratio = data.in_proportion & np.array([True, *[are_parts] * analysis.fit.r])
    with np.errstate(divide="ignore", invalid="ignore"):
        change = np.where((data.summary.smallest >= 0) & (usual > 0), observed / usual - 1, np.nan)
        moves = np.where(is_ratio, np.log1p(np.maximum(change, -0.99)), observed - usual)
    change[:, 1:] *= 1 if are_parts else np.nan
    least = [THRESHOLDS.least_whole, *[THRESHOLDS.least_pattern_event] * analysis.fit.r]
    earlier = moves[1:][np.isfinite(moves[1:]).any(axis=1)][: THRESHOLDS.most_periods]
    unusual = _stands_out(moves[0], earlier) & (np.abs(moves[0]) > is_ratio * least)
    columns = {"observed": observed[0], "usual": usual[0], "change": change[0], "unusual": unusual}
    table = pd.DataFrame(columns, pd.Index(["Total", *analysis.names], name="pattern"))
    table.attrs = {"unit": data.measure, "periods": len(earlier)}
    return table


def _by_period(values: Array, like: LikeSteps, steps: int) -> tuple[Array, Array]:
    """For each period, the latest first: its mean, and what the like steps before it give."""
    table, period = pd.DataFrame(values), np.arange(len(values))[::-1] // steps
    before = table.groupby(like.phase).shift().groupby(like.phase).rolling(like.reach, 1).median()
    in_period = before.droplevel(0).sort_index().groupby([period, like.phase])
    usual = in_period.transform("first", skipna=False)
    is_known = table.notna() & usual.notna()
    return tuple(each[is_known].groupby(period).mean().to_numpy() for each in (table, usual))


def _stands_out(move: Array, earlier: Array) -> Array:
    """Whether each move is beyond chance, both by Student's t and by the earlier ones."""
    if (count := len(earlier)) < THRESHOLDS.fewest_periods:
        return np.zeros(len(move), bool)
    # The total takes half of the risk, and the patterns share the rest.
    risks = THRESHOLDS.latest_risk / 2 / np.array([1, *[len(move) - 1] * (len(move) - 1)])
    middle = median(earlier, axis=0)
    distances = np.abs(earlier - middle)
    spread = quantile(distances, 0.68, axis=0)
    seldom = quantile(distances, 1 - risks[:, None], axis=0)
    reach = np.fmax(spread * stdtrit(count / 3, 1 - risks / 2), seldom)
    return np.abs(move - middle) > reach


def describe_latest(analysis: ScaledFit) -> LatestVerdict:
    """Sentences on the total and on the patterns that stand out."""
    period = latest_period(analysis)
    table = latest_of(analysis, len(period.steps))
    when = analysis.axis.span(period.steps[0], period.steps[-1])
    is_high, marks = table["observed"] > table["usual"], table["unusual"].to_numpy()
    if np.isnan(analysis.observed_level[period.steps]).all():
        return LatestVerdict(f"The latest period, {when}, has no values.", False)
    is_rate = len(period.steps) > 1 and Observed(analysis).pooling.is_total
    move = Move(analysis, period).against_usual() + f" per {analysis.axis.unit}" * is_rate
    text = f"The latest period, {when}, was unusual: {move}."
    if not marks.any():
        is_judged = table.attrs["periods"] >= THRESHOLDS.fewest_periods
        verdict = "Such a gap is not rare here" if is_judged else "It is too early to judge that"
        text = f"In the latest period, {when}, {move}. {verdict}."
    for side, chosen in (("high", marks & is_high), ("low", marks & ~is_high)):
        names = [f"“{name}”" for name in np.array(shown_names(analysis))[chosen.iloc[1:]]]
        text += f" Unusually {side}: {listed(names)}." * bool(names)
    return LatestVerdict(text, bool(marks.any()))


def latest_listing(analysis: ScaledFit) -> pd.DataFrame:
    """The table of the latest period, as text for a page."""
    table = latest_of(analysis, len(latest_period(analysis).steps))
    table.index = pd.Index([f"In all: {table.attrs['unit']}", *shown_names(analysis)])
    table = table.dropna(subset="observed")
    columns = {
        "Pattern": table.index,
        "Observed": table["observed"].map(amount),
        "Usual": table["usual"].map(amount),
        "Change": ["" if np.isnan(each) else signed_percent(each) for each in table["change"]],
        "Verdict": np.where(table["unusual"], "Unusual", ""),
    }
    return pd.DataFrame(columns).reset_index(drop=True)
