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
