"""Finding the table among a file's cells: titles, header rows, the dates and the body."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from foliobench.core.errors import InputError
from foliobench.data.reading import dates
from foliobench.data.reading.grid import Cells, Grid, text
from foliobench.data.reading.numbers import is_missing, looks_numeric
from foliobench.data.reading.sources import Notify

SAMPLE = 200  # rows in which the table must begin
_COUNTERS = (
    "",
    "index",
    "unnamed0",
    "no",
    "nr",
    "id",
    "row",
    "t",
    "obs",
    "week",
    "period",
    "day",
    "month",
)


@dataclass(frozen=True)
class Frame:
    header: Grid  # the rows above the body, titles included
    dates: Grid | None
    body: Grid


def key(cell: Any) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", text(cell).lower())


def find(grid: Grid, notify: Notify) -> Frame:
    found = _date_column(grid.cells)
    if found is None and _date_column(grid.cells.T):
        grid = grid.flipped()
        found = _date_column(grid.cells)
        notify("The dates run across the top, so each row is read as an asset.")
    column, start = found or (None, _first_numbers(grid.cells))
    stop = len(grid.cells)
    while stop > start + 1 and _is_note(grid.cells[stop - 1], column):
        stop -= 1
    if stop < len(grid.cells):
        line = "column" if grid.transposed else "row"
        notify(f"The text from {line} {grid.rows[stop]} on is not data, and is passed over.")
    header, body = grid.part(slice(start)), grid.part(slice(start, stop))
    # yfinance's last header row names only the dates.
    named = [row for row in header.cells if any(text(c) for j, c in enumerate(row) if j != column)]
    names = [text(cell) for cell in named[-1]] if named else [""] * grid.cells.shape[1]
    body = replace(body, labels=names)
    others = [
        j
        for j, name in enumerate(names)
        if j != column
        and (name or any(map(text, body.cells[:, j])))
        and not (j == 0 and start and key(name) in _COUNTERS and _counts(body.cells[:, 0]))
    ]
    when = None if column is None else body.part(columns=[column])
    return Frame(header.part(columns=others), when, body.part(columns=others))


def _date_column(cells: Cells) -> tuple[int, int] | None:
    """The column of the dates, and the row in which they begin."""
    top = cells[:SAMPLE]
    width = cells.shape[1]
    for j in dict.fromkeys([*range(min(width, 12)), width - 1]):
        named = [i for i, cell in enumerate(top[:, j]) if key(cell) in dates.HEADERS]
        dated = [
            dates.looks_like_date(cell) or bool(named and i > named[0] and dates.from_number(cell))
            for i, cell in enumerate(top[:, j])
        ]
        first = next((i for i in np.flatnonzero(dated) if _holds_values(top[i], j)), None)
        if first is not None and sum(dated[first:]) >= max(
            len(dated[first:]) / 2, min(2, len(top) - 1)
        ):
            values = np.delete(top[:first], j, axis=1)[:, :SAMPLE]
            while first and _is_data(values[first - 1], dated[first - 1], values[: first - 1]):
                first -= 1
            return j, int(first)
    return None


def _holds_values(row: Cells, skip: int) -> bool:
    """A title may hold a date too, but then has words beside it, or nothing."""
    others = [cell for j, cell in enumerate(row[:SAMPLE]) if j != skip]
    return any(map(looks_numeric, others))


def _is_data(values: Cells, dated: bool, above: Cells) -> bool:
    """Decimals with a bad date, or a date with no values or under a header: none is the header."""
    if not dated:
        return _has_decimals(values)
    filled = sum(not is_missing(cell) for cell in values)
    return not filled or any(sum(map(bool, map(text, row))) >= filled for row in above)


def _has_decimals(row: Cells) -> bool:
    filled = [cell for cell in row[:SAMPLE] if not is_missing(cell)]
    marked = [looks_numeric(cell) and bool(re.search(r"[.,]\d", text(cell))) for cell in filled]
    return sum(marked) > len(filled) / 2


def _first_numbers(cells: Cells) -> int:
    for i, row in enumerate(cells[:SAMPLE]):
        filled = [cell for cell in row[:SAMPLE] if not is_missing(cell)]
        if sum(map(looks_numeric, filled)) >= max(len(filled) / 2, 1):
            tickers = not _has_decimals(row) and i + 1 < len(cells) and _has_decimals(cells[i + 1])
            return i + (
                tickers and i == 0 and all(re.fullmatch(r"\w{4,}", text(c)) for c in filled)
            )
    raise InputError("it holds no rows of numbers.")


def _is_note(row: Cells, dated: int | None) -> bool:
    if dated is not None and dates.looks_like_date(row[dated]):
        return False
    filled = [cell for cell in row if text(cell)]
    return not any(map(looks_numeric, filled)) and not all(map(is_missing, filled))


def _counts(column: Cells) -> bool:
    written = [text(cell) for cell in column]
    return written[0] in ("0", "1") and written == [
        str(int(written[0]) + i) for i in range(len(written))
    ]
