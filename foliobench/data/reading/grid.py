"""A file's cells, which remember where they stood."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from foliobench.core.arrays import Indices
from foliobench.core.errors import InputError
from foliobench.data.reading import limits

Cells = NDArray[np.object_]


@dataclass(frozen=True, eq=False)
class Grid:
    """A cell is text, or a number or date that the format has typed. An empty one is ""."""

    cells: Cells
    rows: Indices  # the file's own numbers, from 1
    columns: Indices
    delimiter: str = ""
    transposed: bool = False
    labels: Sequence[str] = ()  # of the columns, once the header is known

    @classmethod
    def of(cls, lines: Sequence[Sequence[Any]], delimiter: str = "") -> "Grid":
        width = max(map(len, lines), default=0)
        limits.require_shape(len(lines), width)
        cells = np.full((len(lines), width), "", dtype=object)
        if all(len(line) == width for line in lines) and width:
            cells[:] = lines
        else:
            for row, line in zip(cells, lines, strict=True):
                row[: len(line)] = line
        return cls.around(cells, delimiter)

    @classmethod
    def around(cls, cells: Cells, delimiter: str = "") -> "Grid":
        """Without the empty rows and columns."""

        def filled(lines: Cells) -> Indices:
            return np.flatnonzero([any(map(text, line)) for line in lines])

        rows = filled(cells)
        if not rows.size:
            raise InputError("it is empty.")
        whole = cls(cells, np.arange(len(cells)) + 1, np.arange(cells.shape[1]) + 1, delimiter)
        return whole.part(rows, filled(cells.T))

    def part(self, rows: Any = slice(None), columns: Any = slice(None)) -> "Grid":
        labels = np.array(self.labels, dtype=object)[columns].tolist() if self.labels else ()
        cells = self.cells[rows][:, columns]
        return replace(
            self, cells=cells, rows=self.rows[rows], columns=self.columns[columns], labels=labels
        )

    def flipped(self) -> "Grid":
        return Grid(self.cells.T, self.columns, self.rows, self.delimiter, not self.transposed)

    def place(self, i: int, j: int) -> str:
        row, column = (
            (self.columns[j], self.rows[i]) if self.transposed else (self.rows[i], self.columns[j])
        )
        label = f" ({self.labels[j]})" if self.labels and self.labels[j] else ""
        return f"row {row}, column {column}{label}"

    def error(self, i: int, j: int, fault: str) -> InputError:
        return InputError(f"{self.place(i, j)}: {text(self.cells[i, j])[:60]!r} {fault}")


def text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return str(cell).strip().strip("\ufeff\u200b")
