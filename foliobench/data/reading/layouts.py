"""Wide, long and Yahoo-style tables, all brought to one column an asset."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from foliobench.core.arrays import Array, listed
from foliobench.core.errors import InputError, unknown
from foliobench.data.reading import dates, limits, numbers
from foliobench.data.reading.frame import Frame, key
from foliobench.data.reading.grid import Grid, text
from foliobench.data.reading.options import Options
from foliobench.data.reading.sources import Notify

# The best first.
PRICES = (
    *(
        "adjclose",
        "adjustedclose",
        "adjcloseprice",
        "closeadj",
        "adjusted",
        "adjprice",
        "adjustedprice",
    ),
    *(
        "close",
        "closeprice",
        "closingprice",
        "closelast",
        "pxlast",
        "last",
        "price",
        "prices",
        "prc",
        "nav",
    ),
)
RETURNS = ("return", "returns", "ret")
_FIELDS = {
    *PRICES,
    *RETURNS,
    "open",
    "high",
    "low",
    "volume",
    "dividends",
    "stocksplits",
    "capitalgains",
}
_TICKERS = (
    "ticker",
    "symbol",
    "tic",
    "asset",
    "security",
    "stock",
    "instrument",
    "isin",
    "sedol",
    "permno",
    "code",
    "name",
    "id",
)


@dataclass(frozen=True, eq=False)
class Table:
    """Prices or returns, oldest first, NaN where there are none."""

    names: tuple[str, ...]
    moments: Sequence[datetime] | None
    values: Array
    place: Callable[[int, int], str]  # where a value stands in the file
    kind: str | None = None  # "prices" or "returns", if the file says so
    volumes: Array | None = None  # each asset's mean


def table_of(frame: Frame, name: str, options: Options, notify: Notify) -> Table:
    """`name` is the asset's, should the file hold only one and not name it."""
    if not frame.body.cells.size:
        raise InputError("it holds dates but no numbers.")
    moments = None if frame.dates is None else dates.parse(frame.dates, options.dates, notify)
    keys = [key(label) for label in frame.body.labels]
    if moments and (ticker := _ticker_column(frame.body, keys, moments)) is not None:
        return _long(frame.body, ticker, moments, options, notify)
    if moments and frame.dates:
        _require_once(moments, frame.dates, "date")
    if fields := _two_levels(frame.header):
        table = _by_field(frame.body, *fields, options, notify)
    elif _one_asset(keys, options):
        table = _by_field(frame.body, frame.body.labels, [name] * len(keys), options, notify)
    else:
        table = _wide(frame, options)
    if not moments:
        return table
    order = np.argsort(np.array(moments, dtype="datetime64[s]"))
    if order[0] > order[-1]:
        notify("The newest date comes first; the rows are turned round.")
    place = table.place
    return replace(
        table,
        moments=sorted(moments),
        values=table.values[order],
        place=lambda i, j: place(order[i], j),
    )


def _require_once(items: Sequence[object], column: Grid, what: str) -> None:
    first: dict[object, int] = {}
    for i, item in enumerate(items):
        if first.setdefault(item, i) != i:
            raise column.error(i, 0, f"repeats the {what} of {column.place(first[item], 0)}.")


def _wide(frame: Frame, options: Options) -> Table:
    body, names = frame.body, list(frame.body.labels)
    limits.require_assets(len(names))
    if not len(frame.header.cells):
        names = [f"asset {j + 1}" for j in range(len(names))]
    elif "" in names:
        j = names.index("")
        i = next(i for i, cell in enumerate(body.cells[:, j]) if text(cell))
        raise body.error(i, j, "stands in a column with no name. Has that row too many cells?")
    else:
        _require_once(names, frame.header.part(slice(-1, None)).flipped(), "ticker")
    values, percent = numbers.parse(body, options.decimal)
    return Table(tuple(names), None, values, body.place, "returns" if percent else None)


def _one_asset(keys: list[str], options: Options) -> bool:
    known = sum(each in _FIELDS for each in keys)
    return known >= min(3, len(keys)) and bool({*PRICES, *RETURNS, key(options.column)} & set(keys))


def _two_levels(header: Grid) -> tuple[list[str], list[str]] | None:
    """The fields and the tickers of yfinance's header rows, in either order."""
    rows = [[text(cell) for cell in row] for row in header.cells if any(map(text, row))][-2:]
    for row in rows:  # a workbook merges the cells of the upper row
        for j in range(1, len(row)):
            row[j] = row[j] or row[j - 1]
    for fields, tickers in (rows, rows[::-1]) if len(rows) == 2 else ():
        keys = set(map(key, fields))
        repeats = len(set(tickers)) < len(tickers) or (len(keys) == 1 and len(fields) > 0)
        if repeats and all(tickers) and len(keys & _FIELDS) > len(keys) / 2 and keys & set(PRICES):
            return fields, tickers
    return None


def _value_column(
    body: Grid, fields: Sequence[str], columns: Sequence[int], options: Options
) -> int:
    by_key: dict[str, int] = {}
    for j in columns:
        if by_key.setdefault(key(fields[j]), j) != j:
            raise InputError(
                f"columns {body.columns[by_key[key(fields[j])]]} and {body.columns[j]} "
                f"repeat {body.labels[j]!r}."
            )
    if options.column is not None:
        if key(options.column) not in by_key:
            raise unknown("column", options.column, (fields[j] for j in columns))
        return by_key[key(options.column)]
    known = [by_key[each] for each in (*PRICES, *RETURNS) if each in by_key]
    filled = [j for j in known if not all(map(numbers.is_missing, body.cells[:, j]))]
    if not known and len(columns) != 1:
        raise InputError(
            f"the values may be in any of {listed(fields[j] for j in columns)}. Choose with "
            "--column."
        )
    return next(iter(filled or known or columns))


def _kind(field: str, percent: bool) -> str | None:
    return "returns" if percent else "prices" if key(field) in PRICES else None


def _by_field(
    body: Grid, fields: Sequence[str], tickers: Sequence[str], options: Options, notify: Notify
) -> Table:
    columns: dict[str, list[int]] = {}
    for j, ticker in enumerate(tickers):
        columns.setdefault(ticker, []).append(j)
    limits.require_assets(len(columns))
    body = replace(body, labels=[f"{t} {f}" for t, f in zip(tickers, fields, strict=True)])
    chosen = [_value_column(body, fields, own, options) for own in columns.values()]
    part = body.part(columns=chosen)
    values, percent = numbers.parse(part, options.decimal)
    used = Counter(
        fields[j] for j, found in zip(chosen, values.T, strict=True) if not np.isnan(found).all()
    )
    notify(f"The values are those under {listed(map(repr, used))}.")
    traded = [j for own in columns.values() for j in own if key(fields[j]) == "volume"]
    volumes = _lenient(body.part(columns=traded)) if len(traded) == len(chosen) else None
    return Table(
        tuple(columns), None, values, part.place, _kind(fields[chosen[0]], percent), _means(volumes)
    )


def _lenient(part: Grid) -> Array | None:
    """Volumes are optional, so a file is not refused over them."""
    try:
        return numbers.parse(part, None)[0]
    except InputError:
        return None


def _means(volumes: Array | None) -> Array | None:
    if volumes is None:
        return None
    means: Array = np.nansum(volumes, axis=0) / np.maximum((~np.isnan(volumes)).sum(axis=0), 1)
    return means


def _ticker_column(body: Grid, keys: list[str], moments: list[datetime]) -> int | None:
    """The column that names the asset of each row, if the table is long."""
    if len(keys) < 2:
        return None
    repeated = len(set(moments)) < 0.75 * len(moments)
    for j in (keys.index(name) for name in _TICKERS if name in keys):
        if repeated or len(set(body.cells[:, j])) == 1:
            return j
    for j in range(min(len(keys), 12)) if repeated else ():
        distinct = set(body.cells[:, j])
        words = [c for c in distinct if not numbers.looks_numeric(c) and text(c)]
        if len(words) > len(distinct) / 2:
            return j
    return None


def _long(
    body: Grid, ticker: int, moments: list[datetime], options: Options, notify: Notify
) -> Table:
    import pandas as pd

    others = [j for j in range(len(body.labels)) if j != ticker]
    chosen = _value_column(body, body.labels, others, options)
    notify(f"Each row is one asset on one date, with the value under {body.labels[chosen]!r}.")
    codes, written = pd.factorize(body.cells[:, ticker])
    merged, names = pd.factorize(np.array([text(cell) for cell in written], dtype=object))
    asset = merged[codes]
    if "" in names:
        raise body.error(int(np.argmax(asset == list(names).index(""))), ticker, "is no ticker.")
    limits.require_assets(len(names))
    days = sorted(set(moments))
    limits.require_shape(len(days), len(names))
    position = {moment: i for i, moment in enumerate(days)}
    day = np.array([position[moment] for moment in moments])
    source = np.full((len(days), len(names)), -1)
    source[day, asset] = np.arange(len(day))
    if (repeats := np.flatnonzero(source[day, asset] != np.arange(len(day)))).size:
        i = repeats[0]
        raise body.error(
            source[day[i], asset[i]], ticker, f"repeats the date and ticker of row {body.rows[i]}."
        )

    def spread(found: Array) -> Array:
        return np.where(source >= 0, found[source, 0], np.nan)

    values, percent = numbers.parse(body.part(columns=[chosen]), options.decimal)
    traded = [j for j in others if key(body.labels[j]) == "volume"]
    volumes = _lenient(body.part(columns=traded)) if traded else None
    return Table(
        tuple(names),
        days,
        spread(values),
        lambda i, j: body.place(source[i, j], chosen),
        _kind(body.labels[chosen], percent),
        None if volumes is None else _means(spread(volumes)),
    )
