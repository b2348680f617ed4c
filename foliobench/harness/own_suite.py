"""A suite on a user's own file, with instances of each track that the file allows."""

from collections.abc import Callable

import numpy as np

from foliobench.api import solve, verify
from foliobench.grids import AVERSIONS
from foliobench.harness import recipes
from foliobench.harness.recipes import Json
from foliobench.harness.suites import Case, Suite
from foliobench.performance import FEWEST_PERIODS
from foliobench.problems.mean_variance import MeanVariance

TIME_LIMIT = 10.0
HELD_OUT_SHARE = 0.2
LEARNING_PERIODS = 120  # from this many on, the first third is kept for the learners
FILTER_PERIODS = 52


def suite_on(source: Json, name: str, benchmark: Json | None, tell: Callable[[str], None]) -> Suite:
    """`source` and `benchmark` are the recipes of the files."""
    whole = recipes.load_window(source).market
    spec, cases = dict(source), list[Case]()

    def add(track: str, own: Json, *settings: Json, shared: Json | None = None) -> None:
        cases.extend(Case(track, name, own, s, TIME_LIMIT, shared=shared or {}) for s in settings)

    if whole.returns is not None:
        start, stop = 0, (periods := len(whole.returns))
        if (count := int(HELD_OUT_SHARE * periods)) >= FEWEST_PERIODS:
            stop -= count
            spec["held_out"] = [stop, periods]
            tell(f"The last {count} of {periods} periods are held out.")
        spec["rows"] = [start, stop]
    market = recipes.load_window(spec).market
    n, level = len(market.mean), {"target_quantile": 0.5}
    add("mean-variance", spec, {}, {"target_quantile": 0.75})
    if n >= 10:
        add("mean-variance", spec, {**level, "upper": 0.2})

    split: Json = {}
    if whole.returns is not None and stop >= LEARNING_PERIODS:
        split = {"earlier": [0, stop // 3], "rows": [stop // 3, stop]}
    add("frontier", spec | split, {}, shared={"risk_aversions": list(AVERSIONS)})

    if n >= 3:
        middle = MeanVariance(market, float(np.median(market.mean)))
        least = verify(middle, solve(middle))
        add(
            "cardinality",
            spec,
            {**level, "max_assets": min(10, max(2, (least.assets_held or 0) // 2))},
        )
        add("sparsest", spec, {**level, "max_variance": float(f"{1.15 * least.objective:.3g}")})
    else:
        tell("The cardinality and sparsest tracks need at least 3 assets.")
    if whole.returns is not None and stop >= 10:
        recent = spec | {"rows": [max(0, stop - FILTER_PERIODS), stop]}
        add(
            "scenario-filter",
            recent,
            {"index_return": 1, "drop": 1},
            {"index_return": 1, "drop": 2},
        )
    else:
        tell("The scenario-filter track needs a history of at least 10 periods.")
    if benchmark:
        add("active", spec | {"benchmark": benchmark}, {}, shared={"fitted_limits": True})
    else:
        tell("The active track needs --benchmark.")
    return Suite("data", cases)
