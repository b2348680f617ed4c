"""The entries and products of a covariance, from a matrix, a history or factors."""

from typing import NamedTuple

import numpy as np

from foliobench import Array, Indices, Market
from reference_impls.kernel.jit import inner, read_only, routine
from reference_impls.kernel.vectors import add_scaled, dot, four_dots

NO_SPECIFIC = read_only(np.empty(0))


class Risk(NamedTuple):
    """Σ = M + diag(specific). The arrays are read-only, as the solver is compiled for that type."""

    matrix: Array  # M of shape (n, n), or F of shape (n, width) with M = FFᵀ
    factored: bool
    specific: Array = NO_SPECIFIC  # (n,), or empty for zeros


def risk_of(market: Market, assets: Indices | None = None, dense: bool = False) -> Risk:
    """Return the risk of these assets, or of all, in its cheapest form unless it must be dense."""
    if not dense and market.loadings is not None and market.specific_variances is not None:
        loadings, specific = market.loadings, market.specific_variances
        if assets is None:
            return Risk(loadings, True, specific)
        return Risk(read_only(loadings.take(assets, 0)), True, read_only(specific[assets]))
    if dense or market.has_cov or market.returns is None:
        cov = market.cov
        return Risk(
            cov if assets is None else read_only(cov.take(assets, 0).take(assets, 1)), False
        )
    returns, mean = market.returns, market.mean
    if assets is not None:
        returns, mean = returns.take(assets, 1), mean[assets]
    factor = np.subtract(returns.T, mean[:, None], order="C")
    factor /= np.sqrt(len(returns) - 1)
    return Risk(read_only(factor), True)


def products_with(market: Market, exposures: Array) -> Array:
    """Return F × exposures for the F that `risk_of` would give of all assets, never formed."""
    if market.loadings is not None:
        return np.asarray(market.loadings.dot(exposures))
    assert market.returns is not None
    scaled = exposures / np.sqrt(len(exposures) - 1)
    return np.asarray(scaled.dot(market.returns) - scaled.sum() * market.mean)


@inner
def entry(risk: Risk, i: int, j: int) -> float:
    """Return M[i, j]."""
    return dot(risk.matrix[i], risk.matrix[j]) if risk.factored else risk.matrix[i, j]


@inner
def entries(risk: Risk, i: int, assets: Indices, out: Array) -> None:
    """Write M[i, assets] into `out`."""
    rows, whole = risk.matrix, len(assets) - len(assets) % 4 if risk.factored else 0
    for slot in range(0, whole, 4):
        a, b, c, d = assets[slot], assets[slot + 1], assets[slot + 2], assets[slot + 3]
        sums = four_dots(rows[a], rows[b], rows[c], rows[d], rows[i])
        out[slot], out[slot + 1], out[slot + 2], out[slot + 3] = sums
    for slot in range(whole, len(assets)):
        out[slot] = entry(risk, i, assets[slot])


@inner
def product_work(risk: Risk, count: int) -> int:
    """Return the multiplications of a product with so many weights."""
    return int(risk.matrix.size if risk.factored else count * len(risk.matrix))


@routine
def multiply(risk: Risk, assets: Indices, weights: Array, out: Array, exposures: Array) -> None:
    """out[:n] += M[:, assets] @ weights[assets], from the rows of those assets alone.

    `exposures` is scratch, of shape (width,).
    """
    matrix, n = risk.matrix, len(risk.matrix)
    total = out[:n]
    if risk.factored:
        total = exposures
        total[:] = 0.0
    whole = len(assets) - len(assets) % 4
    for start in range(0, whole, 4):  # four rows a pass, for a quarter of the stores
        a, b, c, d = assets[start], assets[start + 1], assets[start + 2], assets[start + 3]
        wa, wb, wc, wd = weights[a], weights[b], weights[c], weights[d]
        ra, rb, rc, rd = matrix[a], matrix[b], matrix[c], matrix[d]
        for j in range(len(total)):
            total[j] += wa * ra[j] + wb * rb[j] + wc * rc[j] + wd * rd[j]
    for i in assets[whole:]:
        add_scaled(total, weights[i], matrix[i])
    if risk.factored:
        add_products(matrix, total, out)


@inner
def add_products(matrix: Array, vector: Array, out: Array) -> None:
    """out[:n] += matrix @ vector."""
    n = len(matrix)
    for j in range(0, n - n % 4, 4):
        sums = four_dots(matrix[j], matrix[j + 1], matrix[j + 2], matrix[j + 3], vector)
        for offset in range(4):
            out[j + offset] += sums[offset]
    for j in range(n - n % 4, n):
        out[j] += dot(vector, matrix[j])


@routine
def add_rows(matrix: Array, weights: Array, out: Array) -> None:
    """out += weights[:n] @ matrix. Where most weights are zero, it reads only the others' rows."""
    n, count = len(matrix), 0
    for i in range(n):
        count += weights[i] != 0
    whole = n - n % 4 if 3 * count > n else 0
    for i in range(0, whole, 4):
        a, b, c, d = matrix[i], matrix[i + 1], matrix[i + 2], matrix[i + 3]
        wa, wb, wc, wd = weights[i], weights[i + 1], weights[i + 2], weights[i + 3]
        for j in range(len(out)):
            out[j] += wa * a[j] + wb * b[j] + wc * c[j] + wd * d[j]
    for i in range(whole, n):
        if weights[i] != 0:
            add_scaled(out, weights[i], matrix[i])


@inner
def multiply_pair(
    risk: Risk, assets: Indices, weights: Array, out: Array, exposures: Array
) -> None:
    """Do `multiply` for both rows of `weights` and `out`, with one pass over a dense M."""
    whole, first, second = 0 if risk.factored else len(assets) - len(assets) % 4, out[0], out[1]
    for start in range(0, whole, 4):
        a, b, c, d = assets[start], assets[start + 1], assets[start + 2], assets[start + 3]
        fa, fb, fc, fd = weights[0, a], weights[0, b], weights[0, c], weights[0, d]
        sa, sb, sc, sd = weights[1, a], weights[1, b], weights[1, c], weights[1, d]
        ra, rb, rc, rd = risk.matrix[a], risk.matrix[b], risk.matrix[c], risk.matrix[d]
        for j in range(len(ra)):
            qa, qb, qc, qd = ra[j], rb[j], rc[j], rd[j]
            first[j] += fa * qa + fb * qb + fc * qc + fd * qd
            second[j] += sa * qa + sb * qb + sc * qc + sd * qd
    for each in range(2):
        multiply(risk, assets[whole:], weights[each], out[each], exposures)
