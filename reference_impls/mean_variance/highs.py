"""The active-set QP solver of HiGHS, called directly on the scaled model."""

import foliobench as fb
from reference_impls import citations
from reference_impls.backends import highs_qp
from reference_impls.backends.model import sparsest_model
from reference_impls.features import MANDATES
from reference_impls.moments import needs_covariance_or_factors


@fb.method(
    "highs",
    solves=fb.MeanVariance,
    kind="peer",
    citation=citations.HIGHS,
    applies=needs_covariance_or_factors,
    roles=["general-solver"],
    supports=MANDATES,
)
def solve(instance: fb.MeanVariance, time_limit: float) -> fb.Result:
    return highs_qp.solve(sparsest_model(instance), time_limit).result(len(instance.upper))
