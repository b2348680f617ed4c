"""A small table of made-up prices, and ways to save it."""

import numpy as np
import openpyxl
import pandas as pd

DAYS = pd.bdate_range("2021-03-01", periods=60, name="Date")
_STEPS = np.random.default_rng(3).normal(0.0008, 0.012, (60, 5))
PRICES = pd.DataFrame(
    (np.exp(_STEPS.cumsum(axis=0)) * [1250, 40, 3, 980, 75]).round(4),
    DAYS,
    ["AAA", "NA", "0700", "Nestlé", "BRK.B"],
)


def lines(table=PRICES, number="{}".format, date="%Y-%m-%d"):
    def cell(value):
        return "" if np.isnan(value) else number(value)

    body = [[day.strftime(date), *map(cell, values)] for day, values in table.iterrows()]
    return [["Date", *table.columns], *body]


def text(rows=None, delimiter=",", end="\n"):
    def quoted(cell):
        return f'"{cell}"' if delimiter in cell else cell

    return "".join(delimiter.join(map(quoted, row)) + end for row in rows or lines())


def save_workbook(path, table=PRICES, title=()):
    book = openpyxl.Workbook()
    body = [
        [day, *(None if np.isnan(v) else v for v in values)] for day, values in table.iterrows()
    ]
    for row in [*title, ["Date", *table.columns], *body]:
        book.active.append(row)
    book.save(path)
    return book


def french(spaces=False):
    """Made-up returns in the layout of Kenneth French's library, and its three tables."""
    random = np.random.default_rng(5)
    tables = [
        (random.normal(1, 4, (rows, 1)) + random.normal(0, 3, (rows, 6))).round(2)
        for rows in (120, 120, 10)
    ]
    tables[0][:2, 2] = -99.99
    months = [f"{1990 + k // 12}{k % 12 + 1:02}" for k in range(120)]
    years = [f"  {1990 + k}" for k in range(10)]
    titles = [
        "Value Weighted Returns -- Monthly",
        "Equal Weighted Returns -- Monthly",
        "Value Weighted Returns -- Annual",
    ]
    gap = " " if spaces else ","
    parts = [
        "This file was made up, in the manner of the 202401 CRSP database.\n"
        "It contains value- and equal-weighted returns for 6 industry portfolios.\n\n"
        "The annual returns are from January to December, inclusive.\n\n"
        "Missing data are indicated by -99.99 or -999.\n"
    ]
    for title, table, labels in zip(titles, tables, (months, months, years), strict=True):
        rows = [["", "Agric", "Food ", "Soda ", "Beer ", "Smoke", "Toys "]]
        rows += [
            [label, *(f"{v:8.2f}" for v in row)] for label, row in zip(labels, table, strict=True)
        ]
        parts.append(f"\n  Average {title}\n" + "".join(gap.join(row) + "\n" for row in rows))
    return "\n".join([*parts, "Copyright 2024 Kenneth R. French\n"]), tables
