"""Published tables beside our backtests."""

import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from foliobench.data.files import bundled
from foliobench.harness.recipes import Json
from foliobench.harness.rows import Row
from foliobench.report.content import Cell, Table, number

REPRODUCED, DIFFERS, BROKEN, NOT_RUN = "reproduced", "differs", "no longer matches", "not run"


@dataclass(frozen=True)
class Check:
    table: str
    market: str
    strategy: str
    figures: Sequence[str]
    published: Sequence[float]
    ours: Sequence[float] | None
    state: str
    reason: str


def measured(returns: Sequence[float], figures: Sequence[str]) -> list[float]:
    """Per period and in the units of Puerto and others: ×10⁻³, ×10⁻⁴ and ×10⁻²."""
    mean, variance = float(np.mean(returns)), float(np.var(returns))
    known = {"return": mean * 1e3, "variance": variance * 1e4, "sharpe": mean / variance**0.5 * 1e2}
    return [known[name] for name in figures]


def published_tables() -> Iterator[Json]:
    for path in sorted((bundled() / "published").glob("*.toml")):
        content = tomllib.loads(path.read_text("utf-8"))
        for table in content["tables"]:
            yield {**table, "title": f"{content['paper']}, {table['title']}"}


def checks(stored: Sequence[Row]) -> list[Check]:
    series = {
        (r.recipe["backtest"]["name"], r.dataset, r.method, r.recipe["parameters"].get("drop")): r
        for r in stored
        if r.backtest
    }
    found = []
    for table in published_tables():
        for line in table["rows"]:
            row = series.get((table["backtest"], table["dataset"], line["method"], line["drop"]))
            ours = measured(row.backtest["returns"], table["figures"]) if row else None
            strategy = f"{line['method']} K={line['drop']}"
            state = _state(line, ours, table["tolerance"])
            found.append(
                Check(
                    table["title"],
                    table["dataset"],
                    strategy,
                    table["figures"],
                    line["published"],
                    ours,
                    state,
                    line.get("differs", ""),
                )
            )
    return found


def _state(line: Json, ours: list[float] | None, tolerance: float) -> str:
    """A line that is known to differ is still held to its independent recomputation, if any."""
    if ours is None:
        return NOT_RUN
    expected = line.get("recomputed", None if "differs" in line else line["published"])
    if expected and not np.allclose(ours, expected, rtol=0, atol=tolerance):
        return BROKEN
    return DIFFERS if "differs" in line else REPRODUCED


def tables(found: Sequence[Check]) -> list[Table]:
    result = []
    for title in dict.fromkeys(check.table for check in found):
        own = [check for check in found if check.table == title]
        columns = [label for name in own[0].figures for label in (f"Paper's {name}", "Ours")]
        lines: list[list[Cell | str]] = []
        for check in own:
            pairs = zip_longest(check.published, check.ours or ())
            cells = [number(value, ".3f") for pair in pairs for value in pair]
            state = f"{check.state}: {check.reason}" if check.state == DIFFERS else check.state
            lines.append([check.strategy, *cells, state])
        result.append(Table(title, ("Strategy", *columns, "State"), lines))
    return result
