"""Time, memory and answer quality of every registered method, on its track's `asv` instance."""

import math

import foliobench as fb
from foliobench.harness import recipes, records, suites
from foliobench.problems.result import relative_gap

LEAST_GAP = 1e-9  # round-off below this is no regression


class Methods:
    params = ([f"{method.track}/{method.name}" for method in fb.methods()],)
    param_names = ("method",)
    timeout = 600  # the first call may compile

    def setup(self, name: str) -> None:
        track, _, short = name.partition("/")
        self.method = next(method for method in fb.methods(track) if method.name == short)
        self.case, self.instance = suites.first_applicable(suites.load_suite("asv"), self.method)
        if reason := self.method.why_not(self.instance):
            raise NotImplementedError(reason)  # asv's way to skip
        _ = self.instance.market.cov
        self.result = self.solve()  # pays for imports and compilation

    def solve(self) -> fb.Result:
        limit = self.case.time_limit
        return fb.solve(self.instance, self.method.name, time_limit=limit, **self.method.tiny)

    def time_solve(self, name: str) -> None:
        self.solve()

    def peakmem_solve(self, name: str) -> None:
        self.solve()

    def track_iterations(self, name: str) -> float:
        return math.nan if self.result.iterations is None else self.result.iterations

    def track_gap(self, name: str) -> float:
        """Against the best known value, or the bound drawn from the tuned method's answer."""
        verdict = fb.verify(self.instance, self.result)
        for violation in verdict.violations:
            if violation.constraint not in self.method.relaxes:
                raise AssertionError(f"{name} is infeasible: {violation}")
        if self.instance.convex:
            reference = fb.verify(self.instance, fb.solve(self.instance)).lower_bound
            assert reference is not None
        else:
            known = records.load(records.packaged(), self.method.track)
            reference = known[recipes.digest(self.case.recipe())]["objective"]
        return max(LEAST_GAP, relative_gap(verdict.objective, reference, self.instance.gap_floor))

    track_iterations.unit = "iterations"  # type: ignore[attr-defined]
    track_gap.unit = "relative gap"  # type: ignore[attr-defined]
