"""The big-M model that both tracks give to SCIP."""

from typing import Any

from reference_impls.backends import scip
from reference_impls.backends.model import polytope_of
from reference_impls.moments import triangular_factor
from reference_impls.supports.limits import Limits

# SCIP's tolerances are absolute, so the variance of interest is scaled to this.
RISK_SIZE = 30.0


def big_m_model(limits: Limits, variance: float) -> tuple[Any, list[Any], list[Any], Any, float]:
    """The model, the weights x, the switches y ≥ x, the scaled risk, and its scale."""
    model = scip.new_model()
    x = [model.addVar(lb=0, ub=cap) for cap in limits.upper]
    y = [model.addVar(vtype="B") for _ in x]
    for weight, switch, cap in zip(x, y, limits.upper, strict=True):
        model.addCons(weight <= cap * switch)
        if limits.min_weight > 0:
            model.addCons(weight >= limits.min_weight * switch)
    polytope = polytope_of(limits.constraints)
    for row, low, high in zip(polytope.A, polytope.row_lower, polytope.row_upper, strict=True):
        model.addCons(low <= (scip.linear(row, x) <= high))

    scale = (max(variance, 1e-4 * limits.cov.diagonal().mean()) or 1.0) / RISK_SIZE
    exposures = []
    for row in triangular_factor(limits.cov / scale):
        exposures.append(model.addVar(lb=row.min(), ub=row.max()))
        model.addCons(scip.linear(row, x) == exposures[-1])
    return model, x, y, scip.squares(model, exposures), scale
