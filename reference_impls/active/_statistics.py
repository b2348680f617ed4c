"""What each step of a hybrid search achieved, for the paper's experiments on its steps."""

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

import foliobench as fb
from reference_impls.active._mandate import TOLERANCE, ActiveModel
from reference_impls.active._steps import Trial


@dataclass
class Statistics:
    """The counts of one search in one round, or their sum over a whole run."""

    counts: Counter[str] = field(default_factory=Counter)
    sets: list[fb.Indices] = field(default_factory=list)  # those of step 1
    first_values: list[float] = field(default_factory=list)  # of those that were made feasible
    retried: list[bool] = field(default_factory=list)  # whether each of them took two bisections
    # The first bisection that succeeded: tracking error, active share and feasibility by solve.
    bisection: list[tuple[float, float, bool]] = field(default_factory=list)
    step_one_seconds: float = 0.0
    step_two_seconds: float = 0.0

    def count_set(
        self,
        mandate: ActiveModel,
        assets: fb.Indices,
        trials: list[Trial],
        value: float,
        seconds: float,
    ) -> None:
        """Count a set of step 1, which took `seconds`, and what step 2 made of it."""
        self.sets.append(assets)
        self.step_one_seconds += seconds
        if trials and trials[0].weights is not None:
            self.counts["solved_sets"] += 1
            self.counts["low_tracking_error"] += "min_tracking_error" in trials[0].misses
            self.counts["low_active_share"] += "min_active_share" in trials[0].misses
        if value < math.inf:
            self.first_values.append(value)
            self.retried.append(trials[-1].retried)
            self.bisection = self.bisection or [
                (mandate.tracking_error(weights), mandate.active_share(weights), not misses)
                for weights, misses, _ in trials
                if weights is not None
            ]

    def count_exchange(self, mandate: ActiveModel, assets: fb.Indices, trials: list[Trial]) -> None:
        """Count an exchange by what step 2 made of its set."""
        feasible = any(trial.feasible for trial in trials)
        self.counts["exchanges"] += 1
        self.counts["feasible_exchanges"] += feasible
        self.counts["failed_exchanges"] += not feasible
        self.counts["group_failures"] += not feasible and misses_a_group(mandate, assets)

    def count_solves(self, solves: int, seconds: float) -> None:
        """Count solves of (P2) that took `seconds` together."""
        self.counts["solves"] += solves
        self.step_two_seconds += seconds

    def add(self, other: "Statistics") -> None:
        """Take in another search's counts."""
        self.counts.update(other.counts)
        self.sets += other.sets
        self.first_values += other.first_values
        self.retried += other.retried
        self.bisection = self.bisection or other.bisection
        self.step_one_seconds += other.step_one_seconds
        self.step_two_seconds += other.step_two_seconds

    def details(self) -> dict[str, Any]:
        """The figures for a result's `details`. The overlap is that of each set with the next."""
        shared = [np.isin(one, other).mean() for one, other in pairwise(self.sets) if one.size]
        return {
            **self.counts,
            "sets": len(self.sets),
            "feasible_sets": len(self.first_values),
            "first_values": self.first_values,
            "retried": self.retried,
            "set_overlap": float(np.mean(shared)) if shared else None,
            "bisection": self.bisection,
            "step_one_seconds": self.step_one_seconds,
            "step_two_seconds": self.step_two_seconds,
        }


def misses_a_group(mandate: ActiveModel, assets: fb.Indices) -> bool:
    """Whether no weights on these assets can keep some sector or size group within its limit.

    A solve's violations cannot tell this: its one slack loosens the groups when the beta fails.
    """
    groups, limits = mandate.rows[:-1], mandate.limits[:-1] + TOLERANCE
    least = np.maximum(mandate.lower[assets], mandate.instance.min_weight)
    centre, members = groups @ mandate.benchmark, groups[:, assets]
    too_light = members @ mandate.upper[assets] < centre - limits
    return bool((too_light | (members @ least > centre + limits)).any())
