"""Either track's instance as one set of limits, and the convex problem on a given support."""

import math
from typing import NamedTuple

import numpy as np

import foliobench as fb
from reference_impls.kernels.active_set import INFEASIBLE, least_variance, solver
from reference_impls.kernels.jit import read_only
from reference_impls.kernels.support import DUST, least_on_support, new_supports
from reference_impls.progress import Progress


class Limits(NamedTuple):
    cov: fb.Array
    mean: fb.Array
    target: float  # NaN for none
    upper: fb.Array  # zero where a cap is below the minimum weight
    least: float
    most: int

    def variance(self, weights: fb.Array) -> float:
        held = weights.nonzero()[0]
        return float(weights[held] @ self.cov[held[:, None], held] @ weights[held])

    def markowitz(self) -> fb.Array:
        """The optimum with no limit on the count and no minimum weight."""
        weights, status, _ = least_variance(
            self.cov, False, self.mean, self.target, self.upper, solver()
        )
        if status == INFEASIBLE:
            raise fb.NoSolutionError("The target is out of reach by round-off.")
        weights[weights <= DUST] = 0.0
        return weights

    def on_support(self, assets: fb.Indices) -> tuple[float, fb.Array]:
        """The least variance with these assets alone, each at its minimum or above; or infinity."""
        weights = np.zeros(len(self.mean))
        if not len(assets):
            return math.inf, weights
        cov, own = self.cov[assets[:, None], assets], np.zeros(len(assets))
        space = new_supports(cov, self.mean[assets], self.target, self.upper[assets], len(assets))
        variance = least_on_support(space, self.least, own)
        weights[assets] = own
        return variance, weights


def limits_of(instance: fb.Cardinality | fb.Sparsest) -> Limits:
    market, upper, least, most = instance.market, instance.upper, 0.0, len(instance.upper)
    if isinstance(instance, fb.Cardinality):
        least, most = instance.min_weight, min(most, instance.max_assets)
        if least * most > 1:
            most = math.floor((1 + 1e-12) / least)
        upper = read_only(np.where(upper >= least, upper, 0.0))
    target = math.nan if instance.target_return is None else instance.target_return
    return Limits(market.cov, market.mean, target, upper, least, most)


def risk_limit(instance: fb.Sparsest) -> float:
    """The checker's limit, less a hundredth of its tolerance for round-off."""
    return instance.variance_limit - 0.01 * (instance.variance_limit - instance.max_variance)


def start_sparsest(instance: fb.Sparsest, time_limit: float) -> tuple[Limits, Progress]:
    """A search that starts from the Markowitz portfolio, which is feasible if anything is."""
    progress, limits = Progress(time_limit), limits_of(instance)
    weights = limits.markowitz()
    if (least := limits.variance(weights)) > risk_limit(instance):
        raise fb.InfeasibleError(
            f"No portfolio with this return has a variance of {instance.max_variance:.10g}. "
            f"The reachable range starts at {least:.10g}."
        )
    offer_count(progress, weights)
    return limits, progress


def offer_count(progress: Progress, weights: fb.Array, at: float | None = None) -> None:
    progress.offer(int(np.count_nonzero(weights)), weights, at=at)


def fewest_largest(limits: Limits, weights: fb.Array, count: int, limit: float) -> fb.Array | None:
    """Solve again on the `count` largest weights, and on more while the risk is over the limit."""
    order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights > 0)]
    for size in range(count, len(order) + 1):
        variance, found = limits.on_support(order[:size])
        if variance <= limit:
            return found
    return None
