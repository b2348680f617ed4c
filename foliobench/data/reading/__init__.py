"""Users' own files, as people save them. docs/own-data.md lists the forms."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from foliobench.core.errors import InputError
from foliobench.core.market import Market
from foliobench.data import formats
from foliobench.data.history import History, whole_market
from foliobench.data.reading import binary, folders, frame, layouts, limits, returns, sources
from foliobench.data.reading.grid import Grid
from foliobench.data.reading.options import Options
from foliobench.data.reading.sources import Notify


class DataWarning(UserWarning):
    """Part of a file was left out, or looks wrong. `read_market` gives this, and goes on."""


@dataclass(frozen=True)
class Reading:
    data: History | Market
    notes: list[str] = field(default_factory=list)  # what the file was taken for
    warnings: list[str] = field(default_factory=list)


def read_market(
    path: str | PathLike[str],
    *,
    values: str | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    missing: str = "keep-most",
    column: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    index: str | None = None,
    periods_per_year: float | None = None,
) -> Market:
    """The market in a file of prices or returns, or in a folder with a file for each asset.

    Each keyword settles something that the file may leave open, and None leaves it to be detected.

    Args:
        path: A CSV, xlsx or Parquet file, or a folder of them.
        values: What the numbers are: "prices", "returns", "percent", "log" or "gross".
        dates: "day-first" or "month-first".
        decimal: The decimal mark, "." or ",".
        missing: What to leave out where values are missing: "keep-most", "drop-assets",
            "drop-dates" or "error".
        column, sheet, encoding: The column of values, the workbook's sheet, the text's encoding.
        index: The column that is a market index and not an asset.
        periods_per_year: For files whose dates do not show it.

    What is left out gets a `DataWarning`. Raises InputError, with row and column, if the file is
    malformed or ambiguous.

    Example:
        market = fb.read_market("prices.csv", index="SPY")
    """
    options = Options(
        values, dates, decimal, missing, column, sheet, encoding, index, periods_per_year
    )
    reading = read(Path(path), options)
    for message in reading.warnings:
        warnings.warn(message, DataWarning, stacklevel=2)
    return whole_market(reading.data)


def read_reporting(path: Path, options: Options, notify: Notify) -> Market:
    """The file's market. What the file was taken for, and any warning, goes to `notify`."""
    reading = read(path, options)
    for line in (*reading.notes, *(f"Warning: {warning}" for warning in reading.warnings)):
        notify(line)
    return whole_market(reading.data)


def read(path: Path, options: Options) -> Reading:
    notes, cautions = list[str](), list[str]()
    with errors_about(path):
        found = (
            _folder(path, options, notes.append)
            if path.is_dir()
            else _file(path, options, notes.append)
        )
        if isinstance(found, layouts.Table):
            found = returns.history_of(found, options, notes.append, cautions.append)
    return Reading(found, list(dict.fromkeys(notes)), cautions)


@contextmanager
def errors_about(path: Path | str) -> Iterator[None]:
    """Put the file's name in front of any error in reading it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def cells_of(path: Path, options: Options, notify: Notify) -> Grid | History | Market:
    """A file's cells; an OR-Library file has none, and gives its market."""
    data = sources.content(path)
    if grid := binary.grid_of(data, options.sheet, notify):
        return grid
    text = sources.decoded(data, options.encoding, notify)
    if re.match(r"\s*\d+( +\d+)?[ \t]*[\r\n]", text) and (found := formats.orlib_text(text)):
        notify("The file is read as one of OR-Library's, which are weekly.")
        return found
    return sources.delimited(text)


def _file(path: Path, options: Options, notify: Notify) -> layouts.Table | History | Market:
    grid = cells_of(path, options, notify)
    if not isinstance(grid, Grid):
        return grid
    name = Path(path.name.removesuffix(".gz")).stem
    return layouts.table_of(frame.find(grid, notify), name, options, notify)


def _folder(folder: Path, options: Options, notify: Notify) -> layouts.Table:
    files, tables = sources.files_in(folder), {}
    if not files:
        raise InputError(f"it holds no file that ends in {', '.join(sources.SUFFIXES)}.")
    limits.require_assets(len(files))
    limits.require_size(sum(file.stat().st_size for file in files))
    cells = 0
    for file in files:
        with errors_about(file.name):
            table = _file(file, options, notify)
            if not isinstance(table, layouts.Table):
                raise InputError("it is an OR-Library file, which cannot be joined to others.")
        tables[file.name], cells = table, cells + table.values.size
        limits.require_shape(cells // len(tables), len(tables))
    return folders.joined(tables)
