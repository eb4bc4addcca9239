"""What the numbers of a table show about how to read it: codes for missing, and running totals."""

from collections.abc import Mapping

import numpy as np

from tfmcp.data.missing_codes import describe_codes, find_missing_codes, format_code
from tfmcp.io.tables.aggregates import FILTERED, Aggregates
from tfmcp.io.tables.spec import TableSpec
from tfmcp.series import Array
from tfmcp.wording import listed

Codes = Mapping[str, tuple[float, ...]]

_MOST_GROUPS = 3_000_000
_FEWEST_STEPS = 6


def find_codes(aggregates: Aggregates) -> Codes:
    """The likely codes for missing in each value column, from the extremes of its groups."""
    names = aggregates.spec.values
    if not names:
        return {}
    share = max(1, aggregates.size // _MOST_GROUPS)
    rows = aggregates.connection.execute(
        "SELECT variable, unnest(if(filled = 1, [lowest], [lowest, highest])) AS value FROM "
        f"aggregates WHERE filled > 0 AND tick > {FILTERED} AND hash(rowid) % {share} = 0"
    ).df()
    columns = {names[int(str(at))]: each.to_numpy() for at, each in rows.groupby("variable").value}
    found = {name: set(find_missing_codes(values)) for name, values in columns.items()}
    every = set().union(*found.values())
    # A code that one column shows plainly also counts where it is another's extreme.
    codes = {
        name: found[name] | every & {values.min(), values.max()} - {-1.0}
        for name, values in columns.items()
    }
    return {name: tuple(sorted(own)) for name, own in codes.items() if own}


def distinct_codes(codes: Codes) -> list[float]:
    return sorted({code for own in codes.values() for code in own})


def codes_note(codes: Codes, spec: TableSpec) -> str:
    found = distinct_codes(codes)
    shown = f"[{', '.join(map(format_code, found))}]"
    if spec.spotted_codes == "missing":
        fate = (
            "Such values are read as missing.\nIf they are data, set missing=[] (--missing none)."
        )
    else:
        fate = f"Such values are read as data.\nIf they are not, set missing={shown} (--missing)."
    return f"{describe_codes(found, listed(list(codes)))} {fate}"


def are_running_totals(values: Array, from_start: bool) -> bool:
    """Whether counts hardly ever fall and, if these are the first steps, begin low."""
    seen = values[np.isfinite(values)]
    if len(values) < _FEWEST_STEPS or not seen.size or (seen % 1).any() or (seen < 0).mean() > 0.01:
        return False
    changes = np.diff(values, axis=0)
    rises, falls = np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)
    begins_low = not from_start or np.nansum(values[0]) < 0.5 * np.nansum(values[-1])
    return bool(rises >= 20 and falls <= 0.05 * rises and begins_low)
