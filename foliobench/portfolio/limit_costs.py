"""What each binding limit costs: the same request is solved again with that limit loosened."""

import math
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

from foliobench.core.errors import FoliobenchError
from foliobench.core.limits import Limit
from foliobench.core.mandate import MandatedInstance
from foliobench.core.tolerances import EXACT
from foliobench.portfolio.answer import Portfolio, decide
from foliobench.portfolio.figures import Figures
from foliobench.portfolio.inputs import Inputs
from foliobench.portfolio.standings import Standing, merged

STEP = 0.01
SECONDS = 10.0  # for all limits together


@dataclass(frozen=True)
class LimitCost:
    """`figures` are those with the limit at `loosened`; None if none are proven in time."""

    limit: Standing
    loosened: float
    figures: Figures | None


def limit_costs(found: Portfolio) -> list[LimitCost]:
    """None for an unproven answer, whose changes would mix a limit's cost with a method's luck."""
    if found.sweep or not isinstance(found.instance, MandatedInstance) or not _proven(found):
        return []
    costs, deadline = [], perf_counter() + SECONDS
    quiet = replace(found.inputs, notify=lambda _: None)
    for limit in merged([each for each in found.limits[0] if each.binds]):
        assert limit.bound is not None
        step = (1 if limit.kind == "assets" else STEP) * (-1 if limit.binds == "low" else 1)
        floor = 0.0 if limit.kind == "asset" and limit.bound > 0 else -math.inf
        loosened = max(limit.bound + step, floor)
        if (inputs := _loosened(quiet, limit, loosened)) is not None:
            left = deadline - perf_counter()
            figures = _figures(inputs, left) if left > found.seconds else None
            costs.append(LimitCost(limit, loosened, figures))
    return costs


def _proven(found: Portfolio) -> bool:
    return found.verdict.feasible and found.gap is not None and found.gap <= EXACT


def _figures(inputs: Inputs, seconds: float) -> Figures | None:
    try:
        found = decide(
            replace(inputs, solver=replace(inputs.solver, time_limit=seconds)), review=False
        )
    except FoliobenchError:
        return None
    return found.figures[0] if _proven(found) else None


def _loosened(inputs: Inputs, limit: Standing, to: float) -> Inputs | None:
    """None for a limit that is a track's own."""
    request, mandate = inputs.request, inputs.mandate
    if limit.kind == "assets":
        return replace(inputs, request=replace(request, max_assets=round(to)))
    if getattr(request, limit.kind, None) is not None:
        changed: dict[str, Any] = {limit.kind: to}
        return replace(inputs, request=replace(request, **changed))
    if limit.kind != "asset" and any(own.name == limit.name for own in mandate.limits):
        limits = [_widened(own, limit) if own.name == limit.name else own for own in mandate.limits]
        return replace(inputs, mandate=replace(mandate, limits=limits))
    if limit.kind != "asset":
        return None

    def moved(common: float, own: dict[str, float]) -> dict[str, float]:
        alike = (str(n) for n in inputs.market.names if own.get(str(n), common) == limit.bound)
        return own | dict.fromkeys(alike, to)

    if limit.binds != "low":
        return replace(inputs, mandate=replace(mandate, upper=moved(request.upper, mandate.upper)))
    lower = moved(request.lower, mandate.lower)
    buy_ins = moved(request.min_weight or 0.0, mandate.min_weight)
    return replace(inputs, mandate=replace(mandate, lower=lower, min_weight=buy_ins))


def _widened(own: Limit, at: Standing) -> Limit:
    low = own.low if own.low is None or at.binds == "high" else own.low - STEP
    high = own.high if own.high is None or at.binds == "low" else own.high + STEP
    return Limit(own.name, own.coefficients, low, high)
