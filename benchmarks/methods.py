"""Time, memory and answer quality of every registered method, on its track's `asv` instance."""

import math

import foliobench as fb
from foliobench.core.result import relative_gap
from foliobench.results import records
from foliobench.suites import building
from foliobench.suites.files import load_suite
from foliobench.suites.warm_ups import first_applicable

LEAST_GAP = 1e-9  # round-off below this is no regression
SUITE = load_suite("asv")
TRACKS = {case.track for case in SUITE.cases}
METHODS = {f"{m.track}/{m.name}": m for m in fb.methods() if m.track in TRACKS}

LARGE = {f"{c.methods[0]}/{c.market_name}": c for c in load_suite("asv-large").cases}

Figures = dict[str, tuple[float, float] | str]  # iterations and gap, or why the method failed


class _Trial:
    def __init__(self, name: str) -> None:
        self.method = METHODS[name]
        self.case, self.instance = first_applicable(SUITE, self.method)
        if reason := self.method.why_not(self.instance):
            raise NotImplementedError(reason)  # asv's way to skip
        _ = self.instance.market.cov
        self.result = self.solve()  # pays for imports and compilation

    def solve(self) -> fb.Result:
        limit = self.case.time_limit
        return fb.solve(self.instance, self.method.name, time_limit=limit, **self.method.tiny)

    def quality(self) -> tuple[float, float]:
        """The gap is to the best known value, or to the bound from the tuned method's answer."""
        result = self.solve()  # the first call may have spent its time compiling
        verdict = fb.verify(self.instance, result)
        for violation in verdict.violations:
            if violation.constraint not in self.method.relaxes:
                raise AssertionError(f"it is infeasible: {violation}")
        if self.instance.convex:
            reference = fb.verify(self.instance, fb.solve(self.instance)).lower_bound
            assert reference is not None
        else:
            known = records.load(records.packaged(), self.method.track)
            reference = known[self.case.recipe().digest].objective
        gap = relative_gap(verdict.objective, reference, self.instance.gap_floor)
        return math.nan if result.iterations is None else result.iterations, max(LEAST_GAP, gap)


class _EachMethod:
    params = (list(METHODS),)
    param_names = ("method",)
    timeout = 900  # the first call may compile


class Cost(_EachMethod):
    repeat = (3, 10, 2.0)  # the fewest and most samples, and the seconds for them

    def setup(self, name: str) -> None:
        self.trial = _Trial(name)

    def time_solve(self, name: str) -> None:
        self.trial.solve()

    def peakmem_solve(self, name: str) -> None:
        self.trial.solve()


class Large:
    """The tuned methods on large instances, where the kernel is nearly all of the time."""

    params = (list(LARGE),)
    param_names = ("case",)
    timeout = 900
    repeat = (5, 30, 3.0)

    def setup(self, name: str) -> None:
        case = LARGE[name]
        self.instance, self.method = building.build(case.recipe()), case.methods[0]
        if self.instance.market.loadings is None:
            _ = self.instance.market.cov
        self.time_solve(name)  # pays for imports and compilation

    def time_solve(self, name: str) -> None:
        fb.solve(self.instance, self.method, time_limit=600)


class Quality(_EachMethod):
    """All methods run in one process, since importing their solvers costs more than solving."""

    def setup_cache(self) -> Figures:
        figures: Figures = {}
        for name in METHODS:
            try:
                figures[name] = _Trial(name).quality()
            except NotImplementedError:
                figures[name] = math.nan, math.nan
            except Exception as error:  # only this method's benchmarks fail
                figures[name] = repr(error)
        return figures

    def track_iterations(self, figures: Figures, name: str) -> float:
        return _of(figures, name)[0]

    def track_gap(self, figures: Figures, name: str) -> float:
        return _of(figures, name)[1]

    track_iterations.unit = "iterations"  # type: ignore[attr-defined]
    track_gap.unit = "relative gap"  # type: ignore[attr-defined]


def _of(figures: Figures, name: str) -> tuple[float, float]:
    found = figures[name]
    if isinstance(found, str):
        raise AssertionError(f"{name}: {found}")
    return found
