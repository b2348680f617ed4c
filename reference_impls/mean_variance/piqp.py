"""PIQP's proximal interior-point method, through its dense interface, on the scaled model."""

import foliobench as fb
from reference_impls import citations
from reference_impls.backends import piqp_qp
from reference_impls.backends.model import mean_variance_model
from reference_impls.moments import needs_covariance


@fb.method(
    "piqp",
    solves=fb.MeanVariance,
    kind="peer",
    citation=citations.PIQP,
    needs=["piqp"],
    extra="peers",
    applies=needs_covariance,
    roles=["general-solver"],
)
def solve(instance: fb.MeanVariance) -> fb.Result:
    return piqp_qp.solve(mean_variance_model(instance)).result()
