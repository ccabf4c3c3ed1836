"""The rows of cells that every format is turned into, and their bounds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from .results import MAX_ROWS, KeyFileError

MAX_COLUMNS = 256
MAX_CELLS = 500_000
# Reading stops here, before it is known which rows are only titles and headers.
_MAX_FILLED_ROWS = MAX_ROWS + 2_000


@dataclass(frozen=True)
class Row:
    """A row that is not empty, with the line number that the user sees."""

    line: int
    cells: tuple[str, ...] = field(repr=False)
    comma_cells: int = 0  # how many cells it had, with the empty ones, if commas were between them

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


def collect(
    records: Iterable[tuple[int, list[str]]], earlier: Sequence[Row] = (), *, by_commas: bool = False
) -> list[Row]:
    """Return the records that hold something. The rows of `earlier` sheets count towards the limits."""
    rows = []
    size = sum(len(row.cells) for row in earlier)
    for line, cells in records:
        comma_cells = len(cells) if by_commas else 0
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) > MAX_COLUMNS:
            raise KeyFileError("too_wide", str(MAX_COLUMNS))
        if cells:
            rows.append(Row(line, tuple(cells), comma_cells))
        size += len(cells)
        if size > MAX_CELLS:
            raise KeyFileError("too_many_cells", str(MAX_CELLS))
        if len(earlier) + len(rows) > _MAX_FILLED_ROWS:
            raise KeyFileError("too_many_rows", str(MAX_ROWS))
    return rows


def column_letters(column: int) -> str:
    """Return a spreadsheet's name for a column: A for 0, AA for 26."""
    rest, last = divmod(column, 26)
    return (column_letters(rest - 1) if rest else "") + chr(ord("A") + last)
