"""DAQP's dual active-set method on the scaled dense model. It regularises a singular Σ itself."""

import foliobench as fb
from reference_impls import citations
from reference_impls.backends import daqp_qp
from reference_impls.backends.model import mean_variance_model
from reference_impls.features import MANDATES
from reference_impls.moments import needs_covariance


@fb.method(
    "daqp",
    solves=fb.MeanVariance,
    kind="peer",
    citation=citations.DAQP,
    needs=["daqp"],
    applies=needs_covariance,
    roles=["general-solver"],
    supports=MANDATES,
)
def solve(instance: fb.MeanVariance, time_limit: float) -> fb.Result:
    return daqp_qp.solve(mean_variance_model(instance), time_limit).result()
