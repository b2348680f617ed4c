"""Where weights stand against the limits as they were read from the options and the mandate.

The checker judges an answer by its instance, and so cannot see a limit that was lost or misplaced
while that was built. Nothing here reads an instance, or calls the code that builds one.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from foliobench.core.arrays import Array
from foliobench.core.result import Violation
from foliobench.portfolio.amounts import rate
from foliobench.portfolio.figures import Figures
from foliobench.portfolio.inputs import Inputs
from foliobench.portfolio.standings import NEAR, Standing


def as_read(inputs: Inputs, weights: Array, figures: Figures) -> list[Standing]:
    """Every limit, but of the bounds on single assets only those that bind or are broken."""
    by_name = dict(zip(map(str, inputs.market.names), weights.tolist(), strict=True))
    return [
        *_totals(inputs, weights, figures),
        *_groups(inputs, by_name),
        *_assets(inputs, by_name),
        *_active(inputs, weights, figures),
    ]


def violations(inputs: Inputs, weights: Array, figures: Figures) -> Iterator[Violation]:
    """The limits that the weights break by more than a solver's tolerance."""
    for limit in as_read(inputs, weights, figures):
        if limit.excess and not limit.binds:
            message = f"it breaks a limit as it was read: {limit.breach}"
            yield Violation(limit.name, abs(limit.excess), message)


def _totals(inputs: Inputs, weights: Array, figures: Figures) -> Iterator[Standing]:
    request = inputs.request
    risk = "tracking error" if request.track_index or request.benchmark else "volatility"
    for option, name, value in (
        ("max_turnover", "turnover", figures.turnover),
        ("max_gross", "gross exposure", figures.gross),
        ("max_tracking_error", "tracking error", figures.tracking_error),
        ("target_volatility", risk, figures.risk),
        ("risk_limit", risk, figures.risk),
    ):
        if (most := getattr(request, option)) is not None:
            yield Standing.of(option, name, value, None, most)
    if request.max_assets is not None:
        count = int(np.count_nonzero(weights))
        yield Standing.of("assets", "assets held", count, None, request.max_assets)


def _groups(inputs: Inputs, weights: Mapping[str, float]) -> Iterator[Standing]:
    """A figure such as beta is a group whose members count by their values."""
    for limit in inputs.mandate.limits:
        values = limit.coefficients if limit.members is None else dict.fromkeys(limit.members, 1)
        total = sum(value * weights.get(str(name), 0.0) for name, value in values.items())
        kind = "group" if set(values.values()) <= {0, 1} else "figure"
        size = max(map(abs, values.values()), default=1.0)
        yield Standing.of(kind, limit.name, total, limit.low, limit.high, size)


def _assets(inputs: Inputs, weights: Mapping[str, float]) -> Iterator[Standing]:
    request, mandate = inputs.request, inputs.mandate
    floor = -(request.short or 0.0) if request.floor is None else request.floor
    long_only = min(floor, *mandate.lower.values(), 0.0) == 0  # the budget then implies a cap of 1
    for name, weight in weights.items():
        low, high = mandate.lower.get(name, floor), mandate.upper.get(name, request.cap or 1.0)
        if weight and (buy_in := mandate.min_weight.get(name, request.min_weight)):
            low = max(low, buy_in)
        shown_low = low if low or weight < -NEAR else None
        shown_high = None if high == 1 and long_only else high
        standing = Standing.of("asset", name, weight, shown_low, shown_high)
        if standing.binds or standing.excess:
            yield standing


def _active(inputs: Inputs, weights: Array, figures: Figures) -> Iterator[Standing]:
    """Those that --limit sets, but for the size groups and the beta, which need estimates."""
    if inputs.benchmark is None or not inputs.request.limit:
        return
    active, names = weights - inputs.benchmark.weights, inputs.benchmark.names
    sectors = [active[np.isin(names, own)].sum() for own in inputs.benchmark.sectors.values()]
    share = 1 - np.minimum(weights, inputs.benchmark.weights).sum()
    values = {
        "assets": np.count_nonzero(weights),
        "weight": weights[weights != 0].min(initial=1.0),
        "active_weight": np.abs(active).max(),
        "active_share": share,
        "tracking_error": figures.tracking_error,
        "sector_limit": np.abs(sectors).max(initial=0.0),
    }
    pairs = (written.partition("=") for written in inputs.request.limit)
    for name, written in {name.strip().replace("-", "_"): rest for name, _, rest in pairs}.items():
        if (value := values.get(name.removeprefix("min_").removeprefix("max_"))) is not None:
            bound = rate(written, name)
            sides = (bound, None) if name.startswith("min_") else (None, bound)
            yield Standing.of("assets" if "assets" in name else "limit", name, float(value), *sides)
