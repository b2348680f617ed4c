"""PIQP through its sparse interface, which pays when P and A are mostly zero."""

import numpy as np
from scipy import sparse

import foliobench as fb
from reference_impls.backends.model import ACCURACY, Model, Solution


def solve(model: Model) -> Solution:
    """Solve a model whose A is a NumPy array. Raises NoSolutionError if PIQP does not converge."""
    import piqp

    solver = piqp.SparseSolver()
    settings = solver.settings
    settings.eps_abs = settings.eps_duality_gap_abs = settings.eps_duality_gap_rel = ACCURACY
    equal = model.row_lower == model.row_upper
    solver.setup(
        model.triangle(),
        model.q,
        sparse.csc_matrix(model.A[equal]),
        model.row_upper[equal],
        sparse.csc_matrix(model.A[~equal]),
        model.row_lower[~equal],
        model.row_upper[~equal],
        model.lower,
        model.upper,
    )
    status = solver.solve()
    if status != piqp.PIQP_SOLVED:
        raise fb.NoSolutionError(f"PIQP stopped with the status {status.name}.")
    return Solution(np.array(solver.result.x), solver.result.info.iter, True)
