"""Phase one: from any weights to nearby ones that meet the constraints."""

import numpy as np

from foliobench import Indices
from reference_impls.kernels.jit import inner
from reference_impls.kernels.qp import RETURN_SLACK, Qp, free_assets, held_assets
from reference_impls.kernels.vectors import dot, largest

BUDGET_SLACK = 1e-11
SETTLED = 1e-14  # a smaller shortfall is round-off, and not worth a new holding


@inner
def make_feasible(qp: Qp) -> bool:
    """Repair `qp.x`, through the free assets where they suffice. False if nothing is feasible."""
    spare = 1.0
    for i in range(len(qp.x)):
        qp.x[i] = min(max(qp.x[i], qp.lower[i]), qp.upper[i])
        spare -= qp.x[i]
    return _meet_budget(qp, spare) and _meet_target(qp)


@inner
def _meet_budget(qp: Qp, spare: float) -> bool:
    spare = _spend(qp, free_assets(qp), spare)
    if spare < -SETTLED:
        spare = _spend(qp, held_assets(qp), spare)
    while spare > SETTLED:
        for i in range(len(qp.x)):
            qp.scores[i] = -qp.variances[i] if qp.x[i] < qp.upper[i] else -np.inf
        count = largest(qp.scores, -np.inf, qp.candidates)
        if count == 0:
            break
        spare = _spend(qp, qp.candidates[:count], spare)
    return abs(spare) <= BUDGET_SLACK


@inner
def _spend(qp: Qp, assets: Indices, spare: float) -> float:
    for i in assets:
        if abs(spare) <= SETTLED:
            break
        weight = min(max(qp.x[i] + spare, qp.lower[i]), qp.upper[i])
        spare -= weight - qp.x[i]
        qp.x[i] = weight
    return spare


@inner
def _meet_target(qp: Qp) -> bool:
    surplus = dot(qp.excess, qp.x)
    sign = -1.0 if surplus > 0 else 1.0
    short = _trade(qp, free_assets(qp), sign, abs(surplus))
    while short > SETTLED:
        for i in range(len(qp.x)):
            qp.scores[i] = sign * qp.excess[i] if qp.x[i] < qp.upper[i] else -np.inf
        held = len(held_assets(qp))
        count = held + largest(qp.scores, -np.inf, qp.pool[held : held + len(qp.candidates)])
        before, short = short, _trade(qp, qp.pool[:count], sign, short)
        if short == before:
            break
    return bool(short <= qp.scalars[RETURN_SLACK])


@inner
def _trade(qp: Qp, assets: Indices, sign: float, short: float) -> float:
    """Move weight from the worst return among `assets` to the best, until nothing is short."""
    while short > SETTLED:
        buy, sell, best, worst = -1, -1, -np.inf, np.inf
        for i in assets:
            gain = sign * qp.excess[i]
            if gain > best and qp.x[i] < qp.upper[i]:
                buy, best = i, gain
            if gain < worst and qp.x[i] > qp.lower[i]:
                sell, worst = i, gain
        if best <= worst:
            break
        room, stock = qp.upper[buy] - qp.x[buy], qp.x[sell] - qp.lower[sell]
        amount = min(room, stock, short / (best - worst))
        qp.x[buy] = qp.upper[buy] if amount == room else qp.x[buy] + amount
        qp.x[sell] = qp.lower[sell] if amount == stock else qp.x[sell] - amount
        short = short - amount * (best - worst) if amount == min(room, stock) else 0.0
    return short
