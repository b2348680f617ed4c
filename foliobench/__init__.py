"""A reproducible benchmark suite for portfolio optimization."""

from foliobench.api import solve, verify
from foliobench.backtesting import Backtest, backtest
from foliobench.data.catalog import load_market, load_panel
from foliobench.data.competition import read_competition
from foliobench.data.panel import Panel
from foliobench.data.reading import DataWarning, read_market
from foliobench.data.synthetic import synthetic_market, synthetic_panel
from foliobench.grids import largest_risk_aversion, risk_aversion_grid
from foliobench.problems.active import Active
from foliobench.problems.arrays import Array, Indices
from foliobench.problems.cardinality import Cardinality
from foliobench.problems.errors import (
    DataError,
    FoliobenchError,
    InfeasibleError,
    InputError,
    NoSolutionError,
)
from foliobench.problems.frontier import Frontier
from foliobench.problems.instance import Instance
from foliobench.problems.market import Market
from foliobench.problems.mean_variance import MeanVariance
from foliobench.problems.result import Result, Verdict, Violation
from foliobench.problems.scenario_filter import ScenarioFilter
from foliobench.problems.sparsest import Sparsest
from foliobench.registry import Method, method, methods

__all__ = [
    "Active",
    "Array",
    "Backtest",
    "Cardinality",
    "DataError",
    "DataWarning",
    "FoliobenchError",
    "Frontier",
    "Indices",
    "InfeasibleError",
    "InputError",
    "Instance",
    "Market",
    "MeanVariance",
    "Method",
    "NoSolutionError",
    "Panel",
    "Result",
    "ScenarioFilter",
    "Sparsest",
    "Verdict",
    "Violation",
    "backtest",
    "largest_risk_aversion",
    "load_market",
    "load_panel",
    "method",
    "methods",
    "read_competition",
    "read_market",
    "risk_aversion_grid",
    "solve",
    "synthetic_market",
    "synthetic_panel",
    "verify",
]
