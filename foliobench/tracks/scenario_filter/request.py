"""From the options of `foliobench solve` to an instance of the scenario-filter track."""

from foliobench.portfolio.request import Context, SolveOptions
from foliobench.tracks.scenario_filter.problem import ScenarioFilter


def build(context: Context) -> ScenarioFilter:
    request = context.request
    assert request.drop is not None
    return ScenarioFilter(context.market, request.target_per_period(context.units), request.drop)


OPTIONS = SolveOptions(build, takes=("drop", "target_return"), selected_by="drop")
