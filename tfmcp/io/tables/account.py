"""What became of every row."""

from dataclasses import dataclass


class TableWarning(UserWarning):
    """Rows were left out, or the table was read in a way that deserves a look."""


@dataclass(frozen=True)
class Account:
    """`left_out` counts rows by reason. Each row has one reason at most, so the counts add up."""

    rows: int
    left_out: dict[str, int]
    notes: tuple[str, ...]

    @property
    def used(self) -> int:
        return self.rows - sum(self.left_out.values())

    def lines(self) -> list[str]:
        return [
            f"Used {self.used:,} of {self.rows:,} rows.",
            *(f"Left out {count:,}: {reason}." for reason, count in self.left_out.items()),
            *self.notes,
        ]
