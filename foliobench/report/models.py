"""The comparison of models: what each earned over the same dates, and what of that is noise."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from foliobench.core.arrays import Array
from foliobench.data.catalog import catalog
from foliobench.portfolio import performance
from foliobench.portfolio.significance import SIGNIFICANCE, joint_intervals
from foliobench.report.backtests import wealth
from foliobench.report.board import Board
from foliobench.report.content import Cell, Chart, Table, axes, number, trace, with_interval
from foliobench.results.rows import Row

INDEX = "The index"
_FIGURES = {
    "Return": ("return", ".1%"),
    "Volatility": ("volatility", ".1%"),
    "Sharpe ratio": ("sharpe", ".2f"),
    "Tracking error": ("tracking_error", ".1%"),
    "Turnover": ("turnover", ".1f"),
    "Drawdown": ("drawdown", ".0%"),
    "Assets held": ("assets_held", ".0f"),
}


@dataclass(frozen=True, eq=False)
class Entry:
    """One model on one market."""

    name: str
    about: str
    baseline: bool
    returns: Array
    figures: dict[str, float | None]
    failed: int | None = None  # windows


@dataclass(frozen=True)
class Contest:
    """The models on one market. `gains` has each one's Sharpe ratio less each baseline's."""

    market: str
    title: str
    schedule: str
    entries: Sequence[Entry]
    gains: dict[tuple[str, str], list[float]]
    calmer: int  # models whose volatility is surely below the first baseline's
    per_year: float

    @property
    def baselines(self) -> list[str]:
        return [entry.name for entry in self.entries if entry.baseline]

    @property
    def table(self) -> Table:
        lines: list[list[Cell | str]] = [
            [
                entry.name,
                *(number(entry.figures.get(name), style) for name, style in _FIGURES.values()),
                *(_gain(self.gains.get((entry.name, base))) for base in self.baselines),
                number(entry.failed),
            ]
            for entry in self.entries
        ]
        against = [f"Sharpe ratio less that of {base.lower()}" for base in self.baselines]
        return Table(
            self.title, ("Model", *_FIGURES, *against, "Failed windows"), lines, self.schedule
        )

    @property
    def growth(self) -> Chart:
        curves = {entry.name: entry.returns for entry in self.entries}
        return replace(wealth(curves, self.per_year), title=f"Growth of 1: {self.market}")


@dataclass(frozen=True)
class Models:
    contests: Sequence[Contest]

    @property
    def described(self) -> dict[str, str]:
        return {entry.name: entry.about for contest in self.contests for entry in contest.entries}

    @property
    def verdict(self) -> str:
        """One sentence on what can be told from noise."""
        bases = list(dict.fromkeys(base for each in self.contests for base in each.baselines))
        count = sum(len(each.gains) for each in self.contests)
        if not count:
            return "No baseline ran beside another model, so there is nothing to compare."
        named = " or ".join(base.lower() for base in bases)
        higher, lower = (", ".join(self._sure(sign)) for sign in (1, -1))
        if not (higher or lower):
            found = f"no model's Sharpe ratio can be told from that of {named}"
        elif not higher:
            found = (
                f"no model surely beats {named} in Sharpe ratio, and these surely trail: {lower}"
            )
        else:
            found = f"these are surely ahead in Sharpe ratio: {higher}"
            found += f"; and these surely behind: {lower}" * bool(lower)
        return f"Allowing for all {count} comparisons, {found}."

    def _sure(self, sign: int) -> Iterator[str]:
        markets: dict[tuple[str, str], list[str]] = defaultdict(list)
        for contest in self.contests:
            for pair, (_, low, high) in contest.gains.items():
                if min(sign * low, sign * high) > 0:
                    markets[pair].append(contest.market)
        for (name, base), own in markets.items():
            where = f"{len(own)} markets" if len(own) > 1 else own[0]
            yield f"“{name}” against {base.lower()} on {where}"

    @property
    def on_risk(self) -> str:
        own = [contest for contest in self.contests if contest.gains]
        if not own:
            return ""
        calmer, total = sum(c.calmer for c in own), sum(len(c.entries) - 1 for c in own)
        base = own[0].baselines[0].lower()
        return f"By the same test, volatility is below that of {base} in {calmer} of {total} cases."

    @property
    def chart(self) -> Chart:
        """Each model's gain over the first baseline, on every market."""
        own = [contest for contest in self.contests if contest.gains]
        base = own[0].baselines[0] if own else ""
        names = [name for name in self.described if name != base]
        traces = []
        for k, contest in enumerate(own):
            found = {n: contest.gains[n, base] for n in names if (n, base) in contest.gains}
            shift = 0.7 * ((k + 0.5) / len(own) - 0.5)
            points = [(gain, names.index(name) + shift) for name, (gain, _, _) in found.items()]
            bars = {
                "array": [high - gain for gain, _, high in found.values()],
                "thickness": 1,
                "width": 0,
            }
            more = {
                "error_x": bars,
                "text": list(found),
                "marker": {"size": 5},
                "hoverinfo": "x+text+name",
            }
            traces.append(trace(contest.market, points, "markers", **more))
        layout = axes("gain in Sharpe ratio", "")
        layout["height"] = 110 + 22 * len(names)
        ticks = {"tickvals": list(range(len(names))), "ticktext": names, "showgrid": False}
        layout["yaxis"] |= ticks | {"range": [len(names) - 0.5, -0.5], "zeroline": False}
        layout["xaxis"] |= {"zerolinewidth": 3}
        note = f"Against {base.lower()}, out of sample. A bar that crosses zero may be noise."
        return Chart("Which model did best?", traces, layout, note)


def models_of(boards: Sequence[Board]) -> Models | None:
    """Those of the suite that has the most, or None."""
    suites: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in (row for board in boards for row in board.models if row.backtest.returns):
        suites[row.suite, row.machine.id].append(row)
    markets: dict[str, list[Row]] = defaultdict(list)
    largest: list[Row] = max(suites.values(), key=len, default=[])
    for row in sorted(largest, key=lambda row: row.facts.assets):
        markets[row.market_name].append(row)
    error = SIGNIFICANCE / max(len(markets), 1)
    return Models([_contest(*each, error) for each in markets.items()]) if markets else None


def _setting(row: Row) -> object:
    own, market = row.recipe.backtest, row.recipe.market
    return own and (own.schedule, market.source, market.rows)


def _contest(market: str, rows: list[Row], error: float) -> Contest:
    latest = max(rows, key=lambda row: row.created)  # rows of an earlier schedule cannot be paired
    placed = [_entry(row) for row in rows if _setting(row) == _setting(latest)]
    entries, series = (
        [entry for _, entry in sorted(placed, key=lambda each: each[0])],
        latest.backtest,
    )
    per_year = series.periods_per_year
    if series.index:
        index = np.array(series.index)
        figures = {k: float(v) for k, v in performance.figures(index, index, per_year).items()}
        entries.insert(
            1, Entry(INDEX, "The market's own index, at no cost.", False, index, dict(figures))
        )
    invested = [entry for entry in entries if entry.returns.std() > 0]
    bases = [j for j, entry in enumerate(invested) if entry.baseline]
    pairs = [
        (i, j) for j in bases for i in range(len(invested)) if i != j and not (i in bases and i < j)
    ]
    gains, calmer = {}, 0
    if pairs:
        returns = [entry.returns for entry in invested]
        found = joint_intervals(returns, pairs, lambda x: performance.sharpe(x, per_year), error)
        gains = {
            (invested[i].name, invested[j].name): each
            for (i, j), each in zip(pairs, found, strict=True)
        }
        first = [pair for pair in pairs if pair[1] == bases[0]]
        risks = joint_intervals(returns, first, lambda x: np.log(x.std(axis=-1) + 1e-300), error)
        calmer = sum(high < 0 for _, _, high in risks)
    entry = catalog().get(latest.dataset)
    title = f"{market}: {entry.title}" if entry else market
    caveats = f" {entry.caveats}" if entry else ""
    return Contest(market, title, _schedule(latest) + caveats, entries, gains, calmer, per_year)


def _entry(row: Row) -> tuple[int, Entry]:
    own = row.recipe.backtest
    assert own is not None
    assert own.model is not None
    figures = {name: figure[0] for name, figure in row.out_of_sample.items()}
    failed = sum(window.cause is not None for window in row.backtest.windows)
    returns = np.array(row.backtest.returns)
    return own.model.place, Entry(
        str(own.name), own.model.about, own.model.baseline, returns, figures, failed
    )


def _schedule(row: Row) -> str:
    own, series = row.recipe.backtest, row.backtest
    assert own is not None
    return (
        f"{len(series.windows)} decisions over {len(series.returns):,} periods, among "
        f"{row.facts.assets} assets. Each sees {own.window} periods and holds for {own.hold}, at a "
        f"cost of {own.cost:.2%} of each trade."
    )


def _gain(figure: list[float] | None) -> Cell:
    cell = with_interval(figure, "+.2f")
    sure = figure is not None and figure[1] * figure[2] > 0
    return replace(cell, text=f"★ {cell.text}") if sure else cell
