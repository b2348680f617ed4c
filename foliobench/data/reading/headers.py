"""The rows above a table: which names the columns, and which gives their units."""

import re
from collections.abc import Sequence

from foliobench.data.reading.grid import Grid, text

MOST_ROWS = 4  # above these there are only titles
_UNIT = re.compile(
    r"(?i:[(\[].*[)\]]|in\s.*|%.*|.*%|percent|pct|points?|pts|index|level|shares|units?|price)"
    r"|[A-Z]{0,2}[$€£¥₹₩](/\w+)?|(USD|EUR|GB[PXp]|CHF|JPY|CAD|AUD|HKD|CNY|INR|SEK|NOK|DKK|PLN|BRL)(/\w+)?"
)
_PERCENT = re.compile(r"(?i)\(?\[?(in\s+)?(%|percent|pct)\]?\)?")


def rows_of(header: Grid) -> list[list[str]]:
    """The last rows that hold any text, from the top down."""
    return [[text(cell) for cell in row] for row in header.cells if any(map(text, row))][
        -MOST_ROWS:
    ]


def is_units(row: Sequence[str]) -> bool:
    return all(_UNIT.fullmatch(cell) for cell in row if cell)


def names_row(rows: Sequence[Sequence[str]]) -> int:
    """The last row, unless that holds units or a field, under a row of distinct names."""
    for k in range(len(rows) - 1, -1, -1):
        row = rows[k]
        shared = len(row) > 1 and all(row) and len(set(row)) <= (len(row) + 1) / 2
        if not (shared or is_units(row)):
            return k if all(row) and len(set(row)) == len(row) else len(rows) - 1
    return len(rows) - 1


def in_percent(rows: Sequence[Sequence[str]], width: int) -> list[bool]:
    """For each column, whether a row of units says that it is in percent."""
    under = rows[names_row(rows) + 1 :]
    return [any(_PERCENT.fullmatch(row[j]) for row in under) for j in range(width)]
