"""A user's own expected returns."""

from collections.abc import Hashable
from pathlib import Path

import numpy as np

from foliobench.core.arrays import Array, Labels, listed, position_of
from foliobench.core.errors import InputError
from foliobench.data import reading
from foliobench.data.reading import numbers
from foliobench.data.reading.grid import text


def read_means(path: Path, names: Labels, notify: reading.Notify) -> Array:
    """One for each asset, from two columns or two rows: the tickers, and their means."""
    places: dict[Hashable, int] = {str(name): i for i, name in enumerate(names)}
    with reading.errors_about(path):
        grid = reading.cells_of(path, notify)
        if max(sum(text(cell) in places for cell in row) for row in grid.cells) > 1:
            grid = grid.flipped()
        rows = [
            i
            for i, row in enumerate(grid.cells)
            if any(map(numbers.looks_numeric, row[1:])) and text(row[0])
        ]
        if not rows or (body := grid.part(rows).filled()).cells.shape[1] != 2:
            raise InputError("a file of means needs two columns: the ticker, and its mean return.")
        values, percent = numbers.parse(body.part(columns=[1]), None)
        above = " ".join(map(text, grid.cells[: rows[0], 1:].flat))
        values = np.where(~percent & ("%" in above), values / 100, values)[:, 0]
        means = np.full(len(names), np.nan)
        for i, cell in enumerate(body.cells[:, 0]):
            j = position_of(text(cell), places, body.place(i, 0))
            if not np.isnan(means[j]):
                raise body.error(i, 0, "is there twice.")
            if abs(values[i]) > 1 and not percent[i, 0] and "%" not in above:
                raise body.error(i, 1, "is over 100%. If that is meant, write it with a % sign.")
            means[j] = values[i]
        if lacking := [name for name, j in places.items() if np.isnan(means[j])]:
            raise InputError(f"it has no mean for {listed(lacking)}.")
    return means
