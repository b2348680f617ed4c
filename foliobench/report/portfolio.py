"""One verified portfolio, as a practitioner gets it: tables, CSV, JSON and a page."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np

from foliobench.api import solve
from foliobench.data.writing import as_csv
from foliobench.harness.judging import cleared
from foliobench.harness.recipes import Json
from foliobench.problems.arrays import Array
from foliobench.problems.frontier import Frontier
from foliobench.problems.instance import Instance
from foliobench.problems.market import Market
from foliobench.problems.mean_variance import MeanVariance
from foliobench.problems.result import Result, Verdict, relative_gap
from foliobench.problems.risk import variance_and_gradient
from foliobench.problems.tolerances import EXACT, HELD
from foliobench.report.content import (
    Cell,
    Chart,
    Finding,
    Table,
    axes,
    exposure_table,
    gap,
    number,
    trace,
)

MOST_DRAWN = 60


@dataclass(frozen=True)
class Units:
    name: str
    periods: float


@dataclass(frozen=True)
class Portfolio:
    market: Market  # as it was read; the active track's instance has one of its own
    instance: Instance
    method: str
    result: Result
    units: Units

    @cached_property
    def _judged(self) -> tuple[Array, Verdict]:
        return cleared(self.instance, self.result)

    @property
    def weights(self) -> Array:
        return self._judged[0]

    @property
    def verdict(self) -> Verdict:
        return self._judged[1]

    @property
    def names(self) -> list[str]:
        return [str(name) for name in self.market.names]

    def figures(self, weights: Array) -> tuple[Array, Array]:
        """Mean return and volatility over the whole history."""
        variance, periods = variance_and_gradient(self.market, weights)[0], self.units.periods
        return np.asarray(weights @ self.market.mean * periods), np.asarray(
            np.sqrt(variance * periods)
        )

    @property
    def dropped(self) -> list[str]:
        dates = self.market.dates
        return [str(dates[i]) if dates else f"period {i + 1}" for i in self.result.dropped or ()]

    def as_data(self) -> Json:
        mean, volatility = self.figures(self.weights)
        data = {
            "track": self.instance.track,
            "method": self.method,
            "feasible": self.verdict.feasible,
            "status": self.result.status,
            "units": self.units.name,
            "periods_per_year": self.market.periods_per_year,
            "return": mean.tolist(),
            "volatility": volatility.tolist(),
            "objective": self.verdict.objective,
            "gap": self.verdict.gap,
            "weights": dict(zip(self.names, self.weights.T.tolist(), strict=True)),
        }
        if isinstance(self.instance, Frontier):
            data["risk_aversions"] = self.instance.risk_aversions.tolist()
        if self.dropped:
            data["dropped"] = self.dropped
        if self.verdict.exposures:
            data["exposures"] = list(map(asdict, self.verdict.exposures))
        return data

    def _held(self, weights: Array) -> list[int]:
        least = HELD if self.instance.convex else 0.0
        return [int(i) for i in np.argsort(-weights, kind="stable") if weights[i] > least]

    def tables(self) -> list[Table]:
        names, lines = self.names, list[list[Cell | str]]()
        if not isinstance(self.instance, Frontier):
            lines += [[names[i], number(self.weights[i], ".2%")] for i in self._held(self.weights)]
            limits = (
                [exposure_table("Limits", self.as_data()["exposures"])]
                if self.verdict.exposures
                else []
            )
            return [Table("Holdings", ("Asset", "Weight"), lines), *limits]
        for aversion, x in zip(self.instance.risk_aversions, self.weights, strict=True):
            held = ", ".join(f"{names[i]} {x[i]:.1%}" for i in self._held(x))
            figures = (number(float(value), ".2%") for value in self.figures(x))
            lines.append([number(aversion, "g"), *figures, held])
        columns = ("λ", "Return", "Volatility", "Holdings")
        return [Table(f"The frontier, {self.units.name}", columns, lines)]

    def findings(self) -> list[Finding]:
        found = []
        if self.weights.ndim == 1:
            mean, volatility = self.figures(self.weights)
            found = [
                Finding(f"{mean:.2%}", f"mean return {self.units.name}, over the file's history"),
                Finding(f"{volatility:.2%}", f"volatility {self.units.name}, over the same"),
            ]
        if self.dropped:
            kept = (self.verdict.objective * self.units.periods) ** 0.5
            found.append(Finding(f"{kept:.2%}", f"volatility without {', '.join(self.dropped)}"))
        return [
            *found,
            self._gap(),
            Finding("verified", f"{self.method}'s answer meets every constraint"),
        ]

    def cautions(self) -> list[str]:
        """A target is met exactly, so one set too low buys more risk for less return."""
        instance = self.instance
        if not isinstance(instance, MeanVariance) or instance.target_return is None:
            return []
        least = solve(MeanVariance(self.market, upper=instance.upper)).weights
        (mean, volatility), (own, _) = self.figures(least), self.figures(self.weights)
        if mean - own <= EXACT * abs(mean):
            return []
        return [
            f"With no target, the portfolio of least variance has a higher return ({mean:.2%} "
            f"{self.units.name}) at a lower volatility ({volatility:.2%})."
        ]

    def _gap(self) -> Finding:
        if self.verdict.gap is not None:
            return Finding(gap(self.verdict.gap).text, "gap to the checker's own lower bound")
        bound = self.verdict.objective if self.result.status == "optimal" else self.result.bound
        if bound is None:
            return Finding("unknown", "gap: `--method branch-and-bound` looks for a proof")
        left = relative_gap(self.verdict.objective, bound, self.instance.gap_floor)
        return Finding(gap(left).text, "gap to the method's own bound, which cannot be checked")

    def charts(self) -> list[Chart]:
        market, names = self.market, self.names
        aversions = np.geomspace(1e-3, 1e6, 200)
        frontier = solve(Frontier(market, [0, *aversions], getattr(self.instance, "upper", 1.0)))
        points = [
            np.atleast_1d(v).tolist()
            for w in (frontier.weights, self.weights)
            for v in self.figures(w)[::-1]
        ]
        traces = [
            trace("efficient frontier", zip(*points[:2], strict=True)),
            trace("this portfolio", zip(*points[2:], strict=True), "markers", marker={"size": 12}),
        ]
        layout = axes(f"volatility {self.units.name}", f"mean return {self.units.name}")
        for axis in layout.values():
            axis["tickformat"] = ".1%"
        note = "In sample, under the same caps and with no other limit."
        typical = np.atleast_2d(self.weights).mean(axis=0)
        held = self._held(typical)[:MOST_DRAWN]
        bars = trace("this portfolio", ((names[i], typical[i]) for i in held), type="bar")
        del bars["mode"]
        bar_layout = {
            "xaxis": {"type": "category"},
            "yaxis": {"tickformat": ".0%"},
            "showlegend": False,
        }
        averaged = "Averaged over the frontier." if self.weights.ndim == 2 else ""
        return [
            Chart("The frontier", traces, layout, note),
            Chart("Largest weights", [bars], bar_layout, averaged),
        ]


def _csv(found: Portfolio) -> str:
    header = [f"lambda {value:g}" for value in found.as_data().get("risk_aversions", ())]
    lines = zip(found.names, np.atleast_2d(found.weights).T.tolist(), strict=True)
    return as_csv([["asset", *(header or ["weight"])], *([name, *own] for name, own in lines)])


def _page(found: Portfolio) -> str:
    from foliobench.report import rendering

    assets = {path.name: path.read_text("utf-8") for path in rendering.assets()}
    styles = rendering.styles([["this portfolio", "efficient frontier"]], ["this portfolio"])
    return (
        rendering.environment(styles)
        .get_template("portfolio.html")
        .render(portfolio=found, assets=assets)
    )


WRITERS: dict[str, Callable[[Portfolio], str]] = {
    ".csv": _csv,
    ".json": lambda found: json.dumps(found.as_data(), indent=2, allow_nan=False) + "\n",
    ".html": _page,
}
