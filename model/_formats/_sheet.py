"""A grid of text cells, from a CSV file or a workbook, and the table that lies somewhere in it."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from .._errors import InputError
from .._numbers import Notation, is_number, notation_of
from .._wording import shown

HEADER_SEARCH_ROWS = 50

_RULE = re.compile(r"[-=_*–— ]*")
_SUMMARY = re.compile(r"(grand )?totals?:?|sum:?|average:?|mean:?", re.IGNORECASE)

IsHeading = Callable[[str], bool]
"""Whether a cell is one of the headings that a reader looks for."""


class Row(NamedTuple):
    """The cells of a row, stripped of spaces, and its number as a spreadsheet shows it."""

    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def label(self) -> str:
        """The first cell that is not blank."""
        return next(filter(None, self.cells), "")

    @property
    def is_filler(self) -> bool:
        """Whether the row is empty, a ruled line, or a comment."""
        if self.label.startswith("# ") or self.label == "#":
            return not any(map(is_number, self.cells))
        return bool(_RULE.fullmatch("".join(self.cells)))


@dataclass(frozen=True)
class Sheet:
    """`read_rows` starts afresh at each call. A workbook's sheets have no `delimiter`."""

    title: str
    read_rows: Callable[[], Iterator[Row]]
    delimiter: str | None = None

    def rows(self) -> Iterator[Row]:
        return (row for row in self.read_rows() if not row.is_filler)

    def header(self, is_heading: IsHeading) -> Row | None:
        """The first of the top rows with the most headings. What stands above it is a title."""
        top = islice(self.rows(), HEADER_SEARCH_ROWS)
        best = max(top, key=lambda row: sum(map(is_heading, row.cells)), default=None)
        return best if best and any(map(is_heading, best.cells)) else None

    def body(self, header: Row, most: int, what: str, warnings: list[str]) -> list[Row]:
        """The rows under the header, less totals at the foot."""
        below = (row for row in self.rows() if row.number > header.number)
        rows = list(islice(below, most + HEADER_SEARCH_ROWS))
        while len(rows) > 1 and _is_summary(rows):
            last = rows.pop()
            warnings.append(
                f"Row {last.number} of {self.title}, {shown(last.label)}, was taken for a summary "
                "of the rows above it, and left out."
            )
        if len(rows) > most:
            raise InputError(f"there are more {what} than the limit of {most:,}. Give fewer.")
        if not rows:
            raise InputError(f"there are no {what} under the header. Give one in each row.")
        return rows

    def notation(self, rows: Iterable[Row], columns: Iterable[int]) -> Notation:
        """How numbers are written in these columns."""
        if self.delimiter is None:
            return Notation()
        columns = list(columns)
        return notation_of((row.cell(at) for row in rows for at in columns), self.delimiter)


def require_within(header: Row, row: Row) -> None:
    """Refuse cells past the last heading, which show that the row has slipped sideways."""
    width = len(header.cells)
    while width and not header.cells[width - 1]:
        width -= 1
    if stray := next(filter(None, row.cells[width:]), None):
        raise InputError(
            f"row {row.number}: {shown(stray)} stands past the last heading. Give its column a "
            "heading; if a cell holds the delimiter, as a decimal comma does, put it in quotes."
        )


def _is_summary(rows: list[Row]) -> bool:
    """Whether the last row has a label such as `Total` to which no other row refers."""
    label = rows[-1].label.casefold()
    if not _SUMMARY.fullmatch(label):
        return False
    mention = re.compile(rf"\b{re.escape(label)}\b", re.IGNORECASE)
    return not any(mention.search(cell) for row in rows[:-1] for cell in row.cells)
