"""What became of every row."""

from dataclasses import dataclass


class TableWarning(UserWarning):
    """Rows were left out, or the table was read in a way that deserves a look."""


@dataclass(frozen=True)
class Account:
    """`left_out` counts rows by reason. Each row has one reason at most, so the counts add up.

    `roles` spells out the roles of the columns, where they were guessed.
    """

    rows: int
    left_out: dict[str, int]
    notes: tuple[str, ...]
    roles: str = ""

    @property
    def used(self) -> int:
        return self.rows - sum(self.left_out.values())

    def lines(self, remedies: bool = True) -> list[str]:
        """The second line of a note names an option. A page has a control for it instead."""
        return [
            f"Used {self.used:,} of {self.rows:,} rows.",
            *(f"Left out {count:,}: {reason}." for reason, count in self.left_out.items()),
            *(n.replace("\n", " ") if remedies else n.partition("\n")[0] for n in self.notes),
            *filter(None, [self.roles]),
        ]
