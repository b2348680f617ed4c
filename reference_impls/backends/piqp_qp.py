"""PIQP, a proximal interior-point solver, through its dense interface."""

import numpy as np

import foliobench as fb
from reference_impls.backends.model import ACCURACY, Model, Solution


def solve(model: Model) -> Solution:
    import piqp

    solver = piqp.DenseSolver()
    settings = solver.settings
    settings.eps_abs = settings.eps_duality_gap_abs = settings.eps_duality_gap_rel = ACCURACY
    equal = model.row_lower == model.row_upper
    solver.setup(
        model.P.T,  # symmetric, so this is the column order that it wants, with no copy
        model.q,
        np.asfortranarray(model.A[equal]),
        model.row_upper[equal],
        np.asfortranarray(model.A[~equal]),
        model.row_lower[~equal],
        model.row_upper[~equal],
        model.lower,
        model.upper,
    )
    status = solver.solve()
    if status != piqp.PIQP_SOLVED:
        raise fb.NoSolutionError(f"PIQP stopped with the status {status.name}.")
    return Solution(np.array(solver.result.x), solver.result.info.iter, True)
