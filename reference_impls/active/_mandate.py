"""An instance's objective and limits, in the form that the methods work with."""

import math

import numpy as np

import foliobench as fb

TOLERANCE = 5e-9  # for a violation: half the checker's
FLOORS = {"min_tracking_error", "min_active_share"}  # the limits that are not convex


class ActiveModel:
    """The arrays that every method derives from an instance. d is weights less the benchmark."""

    def __init__(self, instance: fb.Active) -> None:
        self.instance = instance
        self.cov, self.benchmark = instance.market.cov, instance.benchmark
        self.benchmark_cov = self.cov @ self.benchmark
        self.weighted_alpha = instance.alpha_weight * instance.market.mean
        self.radii = instance.alpha_weight * instance.alpha_radius
        self.robust = bool(instance.gamma and self.radii.any())
        self.risk_unit = 10 * math.sqrt(instance.gap_floor)  # a typical tracking error

        step = instance.max_active_weight
        self.lower = np.maximum(self.benchmark - step, 0.0)
        self.upper = np.minimum(self.benchmark + step, 1.0)
        self.forced = self.lower > TOLERANCE
        self.eligible = self.upper >= instance.min_weight
        self.min_assets = max(instance.min_assets, 1)

        # Constraints (6) to (8) are |rows·d| ≤ limits. The last row is the beta's.
        sectors, sizes = _membership(instance.sectors), _membership(instance.cap_groups)
        self.rows = np.vstack([sectors, sizes, instance.beta])
        counts = len(sectors), len(sizes), 1
        limits = instance.sector_limit, instance.cap_group_limit, instance.beta_limit
        self.limits = np.repeat(limits, counts)
        self._row_names = np.repeat(["sector_limit", "cap_group_limit", "beta_limit"], counts)

    def risk_gradient(self, weights: fb.Array) -> fb.Array:
        """Ωd, which is half the gradient of the squared tracking error."""
        held = np.flatnonzero(weights)
        return weights[held] @ self.cov[held] - self.benchmark_cov

    def tracking_error(self, weights: fb.Array) -> float:
        """√(d'Ωd), which constraint (11) limits."""
        return math.sqrt(max(float((weights - self.benchmark) @ self.risk_gradient(weights)), 0.0))

    def active_share(self, weights: fb.Array) -> float:
        """The weight that is not shared with the benchmark, which constraint (10) limits."""
        return float(1 - np.minimum(weights, self.benchmark).sum())

    def objective(self, weights: fb.Array) -> float:
        """Objective (2), with the charge for turnover and the worst case of α."""
        instance, active = self.instance, weights - self.benchmark
        value = self.tracking_error(weights) ** 2 - self.weighted_alpha @ active
        value += instance.turnover_weight * np.abs(weights - instance.previous).sum()
        if self.robust:
            whole = int(instance.gamma)
            losses = -np.sort(-self.radii * np.abs(active))
            value += losses[:whole].sum() + (instance.gamma - whole) * losses[whole:][:1].sum()
        return float(value)

    def misses(self, weights: fb.Array) -> dict[str, float]:
        """By how much each limit is missed, under its keyword."""
        instance, held = self.instance, weights[weights != 0]
        error, share = self.tracking_error(weights), self.active_share(weights)
        active = weights - self.benchmark
        misses = [
            ("the budget", abs(weights.sum() - 1)),
            ("max_active_weight", np.abs(active).max() - instance.max_active_weight),
            *zip(self._row_names, np.abs(self.rows @ active) - self.limits, strict=True),
            ("min_assets", instance.min_assets - len(held)),
            ("max_assets", len(held) - instance.max_assets),
            ("min_weight", instance.min_weight - held.min(initial=1.0)),
            ("min_active_share", instance.min_active_share - share),
            ("max_active_share", share - instance.max_active_share),
            ("min_tracking_error", (instance.min_tracking_error - error) / self.risk_unit),
            ("max_tracking_error", error / (instance.max_tracking_error or 1.0) - 1),
        ]
        return {str(name): float(size) for name, size in misses if size > TOLERANCE}


def _membership(labels: tuple[object, ...]) -> fb.Array:
    """One row for each label, with a 1 for each asset that has it."""
    codes = {label: code for code, label in enumerate(dict.fromkeys(labels))}
    return np.eye(len(codes))[[codes[label] for label in labels]].T
