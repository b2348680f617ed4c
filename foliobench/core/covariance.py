"""The check that a matrix is a covariance."""

from typing import Any

import numpy as np

from foliobench.core import tolerances
from foliobench.core.arrays import (
    Array,
    Labels,
    as_array,
    labels_of,
    listed,
    order_of,
    require_finite,
)
from foliobench.core.errors import InputError


def as_covariance(values: Any, names: Labels) -> Array:
    """A symmetric copy in the order of `names`. Round-off alone is accepted."""
    cov = as_array(values, "cov", 2)
    rows, columns = labels_of(values, 0), labels_of(values, 1)
    if columns is not None:
        # A table with a header and no index lists its rows in the order of its columns.
        if rows is None or (rows == tuple(range(len(columns))) and set(rows) != set(columns)):
            rows = columns
        cov = cov[np.ix_(order_of(rows, names, "cov"), order_of(columns, names, "cov"))]
    if cov.shape != (len(names), len(names)):
        raise InputError(f"cov has shape {cov.shape}, but mean has {len(names)} assets.")
    unknown = np.flatnonzero(~np.isfinite(cov.diagonal()))
    if unknown.size:  # such an asset spoils a whole row, which would put the blame on all
        assets = listed(names[i] for i in unknown)
        raise InputError(f"cov holds NaN or infinity for assets {assets}.")
    require_finite(cov, names, "cov")

    single = np.asarray(values).dtype == np.float32
    tolerance = tolerances.COVARIANCE_FLOAT32 if single else tolerances.COVARIANCE
    variances = np.abs(cov.diagonal())
    scale = variances + 1e-6 * (variances.max() or 1.0)
    _require_symmetric(cov, np.sqrt(tolerance * scale), names)
    cov = (cov + cov.T) / 2
    try:
        np.linalg.cholesky(cov + np.diag(tolerance * scale))
    except np.linalg.LinAlgError:
        eigenvalue = np.linalg.eigvalsh(cov)[0]
        raise InputError(
            f"cov is not positive semidefinite: its smallest eigenvalue is {eigenvalue:.3g}."
        ) from None
    return cov


def _require_symmetric(cov: Array, slack: Array, names: Labels) -> None:
    uneven = np.abs(cov - cov.T) > np.outer(slack, slack)
    if uneven.any():
        i, j = divmod(int(uneven.argmax()), len(names))
        raise InputError(
            f"cov is not symmetric: entry ({names[i]}, {names[j]}) is {cov[i, j]:.10g}, "
            f"but ({names[j]}, {names[i]}) is {cov[j, i]:.10g}."
        )
