"""The paper's problems (P) and (P1) for SCIP."""

from typing import Any

import numpy as np

from reference_impls.active._mandate import Mandate
from reference_impls.backends import scip
from reference_impls.moments import triangular_factor


def build(mandate: Mandate, floors: bool) -> tuple[Any, list[Any]]:
    """The model, in units of `mandate.unit` squared, and its weights and then its switches."""
    from pyscipopt import quicksum

    p, benchmark, scale = mandate.instance, mandate.benchmark, mandate.unit**2
    model = scip.new_model()
    w = [model.addVar(lb=a, ub=b) for a, b in zip(mandate.lower, mandate.upper, strict=True)]
    y = [model.addVar(vtype="B") for _ in w]
    model.addCons(quicksum(w) == 1)
    for row, limit in zip(mandate.rows, mandate.limits, strict=True):  # (6) to (8)
        centre = float(row @ benchmark)
        if row.any():
            model.addCons(centre - limit <= (scip.linear(row, w) <= centre + limit))
    for weight, switch, cap in zip(w, y, mandate.upper.tolist(), strict=True):  # Proposition 1
        model.addCons(weight <= cap * switch)
        model.addCons(weight >= p.min_weight * switch)
    model.addCons(p.min_assets <= (quicksum(y) <= p.max_assets))

    cap = p.max_tracking_error / mandate.unit
    factor = triangular_factor(mandate.cov / scale)
    parts = [model.addVar(lb=-cap, ub=cap) for _ in factor]
    for row, part in zip(factor, parts, strict=True):
        model.addCons(scip.linear(row, w) - part == float(row @ benchmark))
    risk = model.addVar(lb=p.min_tracking_error**2 / scale * floors, ub=cap**2)  # (11*)
    model.addCons(scip.squares(model, parts) <= risk)
    if floors:
        _add_active_share(model, mandate, w)
        if p.min_tracking_error:  # the non-convex side of (11), which needs bounds propagated
            model.setParam("constraints/nonlinear/propfreq", 1)
            model.addCons(quicksum(x * x for x in parts) >= p.min_tracking_error**2 / scale)

    objective = risk - scip.linear(mandate.reward / scale, w) + mandate.reward @ benchmark / scale
    if p.turnover_weight:
        objective += p.turnover_weight / scale * quicksum(_distances(model, w, p.previous))
    if mandate.robust:  # (RP1)
        pi, theta = model.addVar(), [model.addVar() for _ in w]
        radii = (mandate.radii / scale).tolist()
        for own, radius, size in zip(theta, radii, _distances(model, w, benchmark), strict=True):
            model.addCons(pi + own >= radius * size)
        objective += p.gamma * pi + quicksum(theta)
    model.setObjective(objective)
    return model, w + y


def _add_active_share(model: Any, mandate: Mandate, w: list[Any]) -> None:
    """Proposition 2: v is min(w, benchmark), with the tightest constants in the place of 1."""
    from pyscipopt import quicksum

    p, common = mandate.instance, []
    for weight, own, cap in zip(w, mandate.benchmark.tolist(), mandate.upper.tolist(), strict=True):
        common.append(v := model.addVar(ub=own))
        model.addCons(v <= weight)
        if p.min_active_share:
            z = model.addVar(vtype="B")
            model.addCons(v >= weight - (cap - own) * z)
            model.addCons(v >= own * z)
    model.addCons(1 - p.max_active_share <= (quicksum(common) <= 1 - p.min_active_share))


def _distances(model: Any, w: list[Any], centre: np.ndarray[Any, Any]) -> list[Any]:
    sizes = [model.addVar() for _ in w]
    for size, weight, own in zip(sizes, w, centre.tolist(), strict=True):
        model.addCons(size >= weight - own)
        model.addCons(size >= own - weight)
    return sizes
