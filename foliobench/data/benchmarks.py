"""A user's benchmark file, and the active track's market that it makes of their own."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from foliobench.core.arrays import Array, listed
from foliobench.core.errors import InputError
from foliobench.core.market import Market
from foliobench.data import reading
from foliobench.data.panel import active_market, shrunk_covariance
from foliobench.data.reading import numbers
from foliobench.data.reading.grid import Grid, key, text

PAPER_SIZE = 200  # the paper's limits were made for about 500 assets
MOST_ASSETS = 5000

_COLUMNS = {
    "ticker": ("ticker", "symbol", "asset", "sedol", "isin", "security", "name"),
    "weight": ("weight", "weights", "benchweight", "benchmark", "marketcap", "mcap"),
    "sector": ("sector", "industry", "gicssector"),
    "cap_group": ("capgroup", "mcapq"),
    "alpha": ("alpha", "alphascore"),
    "beta": ("beta",),
    "alpha_radius": ("alpharadius",),
}


def against_benchmark(market: Market, path: Path) -> tuple[Market, list[str]]:
    """The market per year with the file's columns as features, and what was assumed on the way."""
    names, notes = [str(name) for name in market.names], list[str]()
    if not market.periods_per_year:
        raise InputError("The active track's limits are per year: set --periods-per-year.")
    if len(names) > MOST_ASSETS:
        raise InputError(f"The active track takes at most {MOST_ASSETS:,} assets.")
    with reading.errors_about(path):
        table = _table(path, notes)
        rows = {name: i for i, name in enumerate(table.pop("ticker"))}
        found = {k: [v[rows[n]] if n in rows else None for n in names] for k, v in table.items()}
        weights = np.array([weight or 0.0 for weight in found.pop("weight")])
        if not weights.sum():
            raise InputError(
                f"it gives no weight to any of the market's assets, such as {listed(names)}."
            )
        if absent := [name for name in rows if name not in set(names)]:
            notes.append(
                "These assets of the benchmark have no returns, and are left out of it: "
                f"{listed(absent, 50)}."
            )
        if outside := [name for name in names if name not in rows]:
            notes.append(
                "These assets are not in the benchmark, and get no weight in it: "
                f"{listed(outside, 50)}."
            )
            if needed := sorted(found.keys() & {"alpha", "beta", "alpha_radius"}):
                raise InputError(
                    f"it has no {needed[0]} for {listed(outside)}. List them with weight 0."
                )
    features = {k: ["none" if v is None else v for v in column] for k, column in found.items()}
    if "alpha" not in features:
        notes.append(
            "The benchmark file has no alpha column, so α is each asset's mean return a year."
        )
    alpha = np.array(features.pop("alpha", market.mean * market.periods_per_year))
    cov = market.cov if market.returns is None else shrunk_covariance(market.returns)
    features.setdefault("sector", ["all"] * len(names))
    return active_market(
        market.names, alpha, cov * market.periods_per_year, weights / weights.sum(), **features
    ), notes


def _table(path: Path, notes: list[str]) -> dict[str, list[Any]]:
    grid = reading.cells_of(path, notes.append)
    for start, header in enumerate(grid.cells[:50]):
        keys = [key(cell) for cell in header]
        places = {n: keys.index(k) for n, own in _COLUMNS.items() for k in own[::-1] if k in keys}
        if "weight" in places and places.setdefault("ticker", 0) != places["weight"]:
            body = grid.part(slice(start + 1, None))
            return {name: _column(name, body.part(columns=[j])) for name, j in places.items()}
    raise InputError("a benchmark needs a header with the columns ticker and weight.")


def _column(name: str, column: Grid) -> list[Any]:
    if name in ("ticker", "sector", "cap_group"):
        labels, seen = [text(cell) or "none" for cell in column.cells[:, 0]], set()
        for i, label in enumerate(labels if name == "ticker" else ()):
            if label in seen:
                raise column.error(i, 0, "is there twice.")
            seen.add(label)
        return labels
    values = numbers.parse(column, None)[0][:, 0]
    if (bad := np.isnan(values) | ((values < 0) & (name == "weight"))).any():
        raise column.error(int(bad.argmax()), 0, f"is no {name}.")
    return list(values.tolist())


def fitted_limits(benchmark: Array) -> dict[str, Any]:
    """What differs from the paper's limits in a market too small to meet its floors."""
    n = len(benchmark)
    if n >= PAPER_SIZE:
        return {}
    return {
        "max_active_weight": max(0.05, math.ceil(100 / n) / 100),
        "min_assets": 1,
        "min_active_share": 0.0,
        "min_tracking_error": 0.0,
    }
