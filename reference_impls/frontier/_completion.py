"""Thresholding a covariance (8), and completing it so that it is positive semidefinite again."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

import foliobench as fb
from reference_impls.frontier._sweep import sweep

STRONG = 0.8  # the correlation that the paper calls strong
LEVELS = (50, 60, 70, 80, 90, 95, 99)  # the percentages of zeros in its Tables 4 to 7

# From the links and τ, a label for each asset. Entries are kept where two labels agree.
Completion = Callable[[fb.Array, float], fb.Indices]


def links(cov: fb.Array) -> fb.Array:
    """Absolute correlations, with zeros on the diagonal and for riskless assets."""
    deviations = np.sqrt(np.maximum(cov.diagonal(), 0.0))
    inverse = np.divide(1.0, deviations, out=np.zeros(len(cov)), where=deviations > 0)
    strengths: fb.Array = np.minimum(np.abs(cov) * np.outer(inverse, inverse), 1.0)
    np.fill_diagonal(strengths, 0.0)
    return strengths


def one_block(strengths: fb.Array, threshold: float) -> fb.Indices:
    """Algorithm 1: all assets that keep any link form one dense block."""
    return np.where(strengths.max(axis=1) > threshold, -1, np.arange(len(strengths)))


def components(strengths: fb.Array, threshold: float) -> fb.Indices:
    """One dense block for each connected component of the links that remain."""
    return np.asarray(connected_components(sparse.csr_array(strengths > threshold), False)[1])


def threshold_for(strengths: fb.Array, sparsity: float) -> float:
    """The least τ at which Algorithm 1 leaves at least this share of zeros (10), if any does."""
    n = len(strengths)
    sizes = np.arange(n + 1)
    fitting = sizes[1 - (sizes**2 + n - sizes) / n**2 >= sparsity]
    strongest = np.append(np.sort(strengths.max(axis=1))[::-1], 0.0)
    return float(strongest[fitting.max(initial=0)])


def completed(cov: fb.Array, labels: fb.Indices) -> Any:
    rows, columns = np.nonzero(labels[:, None] == labels)
    return sparse.csc_matrix((cov[rows, columns], (rows, columns)), cov.shape)


def solve_sparsified(
    instance: fb.Frontier,
    completion: Completion,
    threshold: float,
    sparsity: float | None,
    time_limit: float,
) -> fb.Result:
    for name, value in (("threshold", threshold), ("sparsity", sparsity or 0.0)):
        if not 0 <= value <= 1:
            raise fb.InputError(f"{name} must lie between 0 and 1, not {value}.")
    market, deadline = instance.market, time.perf_counter() + time_limit
    strengths = links(market.cov)
    if sparsity is not None:
        threshold = threshold_for(strengths, sparsity)
    cov = completed(market.cov, completion(strengths, threshold))
    found = sweep(cov, market.mean, instance.upper, instance.risk_aversions, deadline)
    believed = (
        instance.risk_aversions * (found.x @ cov * found.x).sum(axis=1) - found.x @ market.mean
    )
    details = {
        "threshold": threshold,
        "sparsity": 1 - cov.nnz / market.cov.size,
        "sparsified_objective": float(believed.mean()),  # what the paper's Table 5 reports
    }
    return fb.Result(found.x, "feasible", found.iterations, details=details)
