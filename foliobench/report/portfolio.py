"""One verified portfolio, as a practitioner gets it: tables, CSV, JSON and a page."""

import json
from collections.abc import Callable

import numpy as np

from foliobench.core import registry
from foliobench.core.arrays import Array
from foliobench.core.result import relative_gap
from foliobench.core.serial import plain
from foliobench.core.tolerances import HELD
from foliobench.data.writing import as_csv
from foliobench.portfolio.answer import Portfolio
from foliobench.report.content import (
    Cell,
    Chart,
    Finding,
    Table,
    axes,
    gap,
    number,
    trace,
)

MOST_DRAWN = 60


def _held(found: Portfolio, weights: Array) -> list[int]:
    threshold = HELD if found.instance.convex else 0.0
    return [int(i) for i in np.argsort(-weights, kind="stable") if abs(weights[i]) > threshold]


def tables(found: Portfolio) -> list[Table]:
    names, lines = found.names, list[list[Cell | str]]()
    if found.sweep is None:
        lines += [[names[i], number(found.weights[i], ".2%")] for i in _held(found, found.weights)]
        return [Table("Holdings", ("Asset", "Weight"), lines), *_limits(found)]
    binding = [", ".join(each.name for each in own if each.binds) for own in found.limits]
    for label, x, binds in zip(found.instance.axes[0], found.weights, binding, strict=True):
        held = ", ".join(f"{names[i]} {x[i]:.1%}" for i in _held(found, x))
        figures = [number(float(value), ".2%") for value in found.figures(x)]
        first = number(label, "g") if isinstance(label, float) else str(label)
        sharpe = number(float(found.sharpe(x)), ".2f")
        lines.append([first, *figures, sharpe, held, *[binds] * any(binding)])
    columns = [found.sweep.symbol, "Return", "Volatility", "Sharpe", "Holdings"]
    columns += ["Limits that bind"] * any(binding)
    return [Table(f"{found.sweep.title}, {found.units.name}", columns, lines)]


def _limits(found: Portfolio) -> list[Table]:
    sides = {None: "", "low": "at its least", "high": "at its most", "both": "fixed"}
    lines: list[list[Cell | str]] = [
        [
            each.name,
            *(number(v, ".4g") for v in (each.value, each.low, each.high)),
            sides[each.binds],
        ]
        for each in found.limits[0]
    ]
    columns = ("Figure", "Value", "At least", "At most", "Binds")
    return [Table("Limits", columns, lines)] if lines else []


def findings(found: Portfolio) -> list[Finding]:
    listed = _figures(found) if found.weights.ndim == 1 else []
    if found.dropped:
        kept = (found.verdict.objective * found.units.periods) ** 0.5
        listed.append(Finding(f"{kept:.2%}", f"volatility without {', '.join(found.dropped)}"))
    return [
        *listed,
        _gap(found),
        Finding("verified", f"{found.method}'s answer meets every constraint"),
    ]


def _figures(found: Portfolio) -> list[Finding]:
    market, request, per = found.market, found.request, found.units.name
    mean, volatility = found.figures(found.weights)
    history = market.returns is not None
    basis = "over the file's history" if history else "by the covariance"
    listed = [
        Finding(f"{volatility:.2%}", f"volatility {per}, {'over the same' if history else basis}")
    ]
    if market.has_means:
        source = "by your means" if request.means else "over the file's history"
        listed.insert(0, Finding(f"{mean:.2%}", f"mean return {per}, {source}"))
        ratio = number(float(found.sharpe(found.weights)), ".2f").text
        rate = f"at a riskless rate of {request.risk_free or 0:.2%}"
        listed.append(Finding(ratio, f"Sharpe ratio {per}, {rate}"))
    if found.tracking_error is not None:
        listed.append(Finding(f"{found.tracking_error:.2%}", f"tracking error {per}, in sample"))
    return listed


def _gap(found: Portfolio) -> Finding:
    if found.verdict.gap is not None:
        return Finding(gap(found.verdict.gap).text, "gap to the checker's own lower bound")
    bound = found.verdict.objective if found.result.status == "optimal" else found.result.bound
    if bound is None:
        provers = (m.name for m in registry.methods(found.instance.track) if "prover" in m.roles)
        hint = next((f": `--method {name}` looks for a proof" for name in provers), "")
        return Finding("unknown", f"gap{hint}")
    left = relative_gap(found.verdict.objective, bound, found.instance.gap_floor)
    return Finding(gap(left).text, "gap to the method's own bound, which cannot be checked")


def charts(found: Portfolio) -> list[Chart]:
    return [*([_frontier(found)] if found.market.has_means else []), _weights(found)]


def _frontier(found: Portfolio) -> Chart:
    points = [
        np.atleast_1d(v).tolist()
        for w in (found.efficient_frontier(), found.weights)
        for v in found.figures(w)[::-1]
    ]
    traces = [
        trace("efficient frontier", zip(*points[:2], strict=True)),
        trace("this portfolio", zip(*points[2:], strict=True), "markers", marker={"size": 12}),
    ]
    layout = axes(f"volatility {found.units.name}", f"mean return {found.units.name}")
    for axis in layout.values():
        axis["tickformat"] = ".1%"
    note = "In sample, within the same bounds and mandate, and with any number of assets."
    return Chart("The frontier", traces, layout, note)


def _weights(found: Portfolio) -> Chart:
    names = found.names
    typical = np.atleast_2d(found.weights).mean(axis=0)
    largest = set(np.argsort(-np.abs(typical))[:MOST_DRAWN].tolist())
    held = [i for i in _held(found, typical) if i in largest]
    bars = trace("this portfolio", ((names[i], typical[i]) for i in held), type="bar")
    del bars["mode"]
    bar_layout = {
        "xaxis": {"type": "category"},
        "yaxis": {"tickformat": ".0%"},
        "showlegend": False,
    }
    averaged = "Averaged over the frontier." if found.weights.ndim == 2 else ""
    return Chart("Largest weights", [bars], bar_layout, averaged)


def _csv(found: Portfolio) -> str:
    header = (
        [f"{found.sweep.word} {value:g}" for value in found.instance.axes[0]] if found.sweep else []
    )
    lines = zip(found.names, np.atleast_2d(found.weights).T.tolist(), strict=True)
    rows = [["asset", *(header or ["weight"])], *([name, *own] for name, own in lines)]
    if found.sweep:
        figures = *found.figures(found.weights), found.sharpe(found.weights)
        for label, values in zip(("return", "volatility", "Sharpe ratio"), figures, strict=True):
            rows.append([f"({label} {found.units.name})", *plain(values)])
    return as_csv(rows)


def _page(found: Portfolio) -> str:
    from foliobench.report import rendering

    assets = {path.name: path.read_text("utf-8") for path in rendering.assets()}
    styles = rendering.styles([["this portfolio", "efficient frontier"]], ["this portfolio"])
    return (
        rendering.environment(styles)
        .get_template("portfolio.html")
        .render(
            portfolio=found,
            findings=findings(found),
            charts=charts(found),
            tables=tables(found),
            assets=assets,
        )
    )


WRITERS: dict[str, Callable[[Portfolio], str]] = {
    ".csv": _csv,
    ".json": lambda found: json.dumps(found.as_data(), indent=2, allow_nan=False) + "\n",
    ".html": _page,
}
