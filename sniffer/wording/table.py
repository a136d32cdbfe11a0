"""A table of text, for the terminal, the screen and the report alike."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rich.cells import cell_len

from sniffer.wording.plain import padded, printable


class Row(NamedTuple):
    cells: Sequence[str]
    is_marked: bool = False
    """It needs the reader's attention."""


class Table(NamedTuple):
    """Rows under a header."""

    header: Sequence[str]
    alignment: str
    """A `<` or a `>` for each column."""
    rows: Sequence[Row]

    def lines(self) -> Iterator[tuple[str, bool]]:
        """Yields the header and the rows with their columns lined up, and whether each is marked."""
        rows = [Row(self.header), *(row._replace(cells=list(map(printable, row.cells))) for row in self.rows)]
        widths = [max(map(cell_len, column)) for column in zip(*(row.cells for row in rows), strict=True)]
        for cells, is_marked in rows:
            parts = (
                padded(cell, width) if side == "<" else " " * (width - cell_len(cell)) + cell
                for cell, width, side in zip(cells, widths, self.alignment, strict=True)
            )
            yield "  ".join(parts).rstrip(), is_marked
