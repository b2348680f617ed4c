"""The counterpart of the paper's formulation (25) for its problem (2), in SCIP.

Departures: SCIP takes CPLEX's place, with the risk as a sum of squares. Its weights are exact only
to its tolerances, so the convex problem is solved again on each support that it finds.
"""

import foliobench as fb
from reference_impls import citations
from reference_impls.backends import scip
from reference_impls.moments import needs_covariance
from reference_impls.progress import Progress
from reference_impls.supports.limits import limits_of
from reference_impls.supports.scip_model import big_m_model


@fb.method(
    "miqp",
    solves=fb.Cardinality,
    kind="paper",
    citation=citations.DI_LORENZO,
    needs=["pyscipopt", "numba"],
    applies=needs_covariance,
    roles=["general-solver", "prover"],
)
def solve(instance: fb.Cardinality, time_limit: float) -> fb.Result:
    progress, limits = Progress(time_limit), limits_of(instance)
    model, _, y, risk, scale = big_m_model(limits, limits.variance(limits.markowitz()))
    model.addCons(sum(y) <= limits.max_assets)
    model.setObjective(risk)
    built = progress.elapsed
    outcome = scip.optimise(model, y, progress.left)
    if outcome.status == "infeasible":
        raise fb.InfeasibleError(
            f"SCIP finds no portfolio of at most {limits.max_assets} assets within these limits."
        )
    for seconds, switches in outcome.improvements:
        progress.offer(*limits.on_support((switches > 0.5).nonzero()[0]), at=built + seconds)
    progress.iterations = outcome.nodes
    return progress.result(outcome.proven, max(0.0, outcome.bound * scale))
