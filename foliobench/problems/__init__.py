"""The tracks: instances and the checkers that judge answers to them."""

from foliobench.problems.active import Active
from foliobench.problems.cardinality import Cardinality
from foliobench.problems.frontier import Frontier
from foliobench.problems.instance import Instance
from foliobench.problems.mean_variance import MeanVariance
from foliobench.problems.scenario_filter import ScenarioFilter
from foliobench.problems.sparsest import Sparsest

TRACKS: dict[str, type[Instance]] = {
    problem.track: problem
    for problem in (MeanVariance, Frontier, Cardinality, Sparsest, ScenarioFilter, Active)
}
