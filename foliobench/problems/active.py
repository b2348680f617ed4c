"""The active track: a portfolio measured against a benchmark."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from foliobench.problems import active_bound, active_limits, constraints, risk, tolerances
from foliobench.problems.arrays import (
    Array,
    Labels,
    as_count,
    as_size,
    labels_per_asset,
    per_asset,
    sizes_per_asset,
)
from foliobench.problems.errors import InputError
from foliobench.problems.instance import Instance
from foliobench.problems.market import Market
from foliobench.problems.result import Exposure, Result, Verdict, Violation, relative_gap
from foliobench.problems.tolerances import FEASIBILITY

# The columns of `market.features` that `from_features` reads, by the keyword that each fills.
FEATURES = {
    "benchmark": "benchmark",
    "beta": "beta",
    "sectors": "sector",
    "cap_groups": "cap_group",
    "alpha_radius": "alpha_radius",
}


class Active(Instance):
    """Minimise d'Ωd − λα'd, where d = x − benchmark, α is `market.mean` and Ω is `market.cov`.

    Ω is per year, as the limits on the tracking error are. Two terms can be added:
    `turnover_weight` times Σ|x − previous|, and λ times the most that α'd can lose when `gamma` of
    the α each move by their `alpha_radius`. A weight is exactly zero, or at least `min_weight`.
    """

    track = "active"
    tuned_method = "convex-concave"
    time_limit = 60.0
    convex = False
    cores = 2

    benchmark: Array
    beta: Array
    sectors: Labels
    cap_groups: Labels
    alpha_weight: float
    max_active_weight: float
    sector_limit: float
    cap_group_limit: float
    beta_limit: float
    min_assets: int
    max_assets: int
    min_weight: float
    min_active_share: float
    max_active_share: float
    min_tracking_error: float
    max_tracking_error: float
    previous: Array
    turnover_weight: float
    alpha_radius: Array
    gamma: float

    def __init__(
        self,
        market: Market,
        benchmark: Any,
        beta: Any,
        sectors: Any,
        cap_groups: Any,
        alpha_weight: float = 1.0,
        *,
        max_active_weight: float = 0.05,
        sector_limit: float = 0.1,
        cap_group_limit: float = 0.1,
        beta_limit: float = 0.1,
        min_assets: int = 50,
        max_assets: int = 70,
        min_weight: float = 0.001,
        min_active_share: float = 0.6,
        max_active_share: float = 1.0,
        min_tracking_error: float = 0.05,
        max_tracking_error: float = 0.1,
        previous: Any = None,
        turnover_weight: float = 0.0,
        alpha_radius: Any = None,
        gamma: float = 0.0,
    ) -> None:
        super().__init__(market)
        sizes = {
            "alpha_weight": alpha_weight,
            "max_active_weight": max_active_weight,
            "sector_limit": sector_limit,
            "cap_group_limit": cap_group_limit,
            "beta_limit": beta_limit,
            "min_weight": min_weight,
            "min_active_share": min_active_share,
            "max_active_share": max_active_share,
            "min_tracking_error": min_tracking_error,
            "max_tracking_error": max_tracking_error,
            "turnover_weight": turnover_weight,
            "gamma": gamma,
        }
        names = market.names
        vars(self).update(
            {name: as_size(value, name) for name, value in sizes.items()},
            benchmark=sizes_per_asset(benchmark, names, "benchmark"),
            beta=per_asset(beta, names, "beta"),
            sectors=labels_per_asset(sectors, names, "sectors"),
            cap_groups=labels_per_asset(cap_groups, names, "cap_groups"),
            min_assets=as_count(min_assets, "min_assets", 0),
            max_assets=as_count(max_assets, "max_assets", 1),
            previous=sizes_per_asset(0.0 if previous is None else previous, names, "previous"),
            alpha_radius=sizes_per_asset(
                0.0 if alpha_radius is None else alpha_radius, names, "alpha_radius"
            ),
        )
        if self.turnover_weight and previous is None:
            raise InputError("turnover_weight needs `previous`, the portfolio held now.")
        if self.gamma and alpha_radius is None:
            raise InputError("gamma needs `alpha_radius`, how far each α may move.")
        active_limits.check(self)

    @classmethod
    def from_features(cls, market: Market, **settings: Any) -> Self:
        """The instance whose benchmark, betas, groups and radii are columns of the features."""
        table = market.features
        columns = () if table is None else table.columns
        for keyword, column in FEATURES.items():
            if table is not None and column in columns:
                settings.setdefault(keyword, table[column])
            elif keyword not in settings and keyword != "alpha_radius":
                raise InputError(f"The active track needs the market's feature {column!r}.")
        return cls(market, **settings)

    @property
    def gap_floor(self) -> float:
        typical = tolerances.CROSSING_GAP_FLOOR * risk.typical_variance(self.market)
        return tolerances.CROSSING_GAP_FLOOR * (self.min_tracking_error**2 or typical)

    def _judge(self, result: Result) -> Verdict:
        x, market = result.weights, self.market
        active = x - self.benchmark
        variance = float(risk.variance_and_gradient(market, active)[0])
        exposures = tuple(self._exposures(x, active, variance))
        violations = list(constraints.portfolio_violations(market, x, np.full(len(x), np.inf)))
        violations += filter(None, map(_violation, exposures))

        losses = np.sort(self.alpha_radius * np.abs(active))[::-1]
        worst_case = losses @ np.clip(self.gamma - np.arange(len(x)), 0.0, 1.0)
        objective = float(
            variance
            - self.alpha_weight * (market.mean @ active - worst_case)
            + self.turnover_weight * np.abs(x - self.previous).sum()
        )
        bound = active_bound.lower_bound(self)
        known = bound is not None and not violations
        return Verdict(
            objective,
            tuple(violations),
            bound,
            relative_gap(objective, bound or 0.0, self.gap_floor) if known else None,
            int(np.count_nonzero(x)),
            exposures=exposures,
        )

    def _exposures(self, x: Array, active: Array, variance: float) -> Iterator[Exposure]:
        """Constraints (5) to (11) of the paper."""
        names, most = self.market.names, self.max_active_weight
        for i in dict.fromkeys((int(active.argmax()), int(active.argmin()))):
            label = f"the active weight of asset {names[i]}"
            yield Exposure("active-weight", label, float(active[i]), -most, most)
        for constraint, labels, limit in (
            ("sector", self.sectors, self.sector_limit),
            ("cap-group", self.cap_groups, self.cap_group_limit),
        ):
            for group, members in active_limits.groups(labels).items():
                label = f"the active weight of {constraint.replace('-', ' ')} {group}"
                yield Exposure(constraint, label, float(active[members].sum()), -limit, limit)
        limit = self.beta_limit
        yield Exposure("beta", "the active beta", float(self.beta @ active), -limit, limit)
        held = np.flatnonzero(x)
        label = "the number of assets held"
        yield Exposure("assets", label, float(len(held)), self.min_assets, self.max_assets)
        for i in held[np.argsort(x[held])[:1]]:
            label = f"the smallest weight, of asset {names[i]},"
            yield Exposure("min-weight", label, float(x[i]), self.min_weight, None)
        share = float(1 - np.minimum(x, self.benchmark).sum())
        limits = self.min_active_share, self.max_active_share
        yield Exposure("active-share", "the active share", share, *limits)
        limits = self.min_tracking_error, self.max_tracking_error
        yield Exposure("tracking-error", "the tracking error", variance**0.5, *limits)


def _violation(exposure: Exposure) -> Violation | None:
    value, low, high = exposure.value, exposure.low, exposure.high
    for limit, size, side in (
        (low, low - value, "under"),
        (high, 0.0 if high is None else value - high, "over"),
    ):
        # Only the tracking error has units of its own.
        scale = limit if limit and exposure.constraint == "tracking-error" else 1.0
        if size > FEASIBILITY * scale:
            message = f"{exposure.label} is {value:.10g}, {side} its limit {limit:g}"
            return Violation(exposure.constraint, size, message)
    return None
