"""A reproducible benchmark suite for portfolio optimization."""

from foliobench.api import solve, verify
from foliobench.data.catalog import load_market
from foliobench.data.synthetic import synthetic_market
from foliobench.problems.arrays import Array, Indices
from foliobench.problems.errors import (
    DataError,
    FoliobenchError,
    InfeasibleError,
    InputError,
    NoSolutionError,
)
from foliobench.problems.instance import Instance
from foliobench.problems.market import Market
from foliobench.problems.mean_variance import MeanVariance
from foliobench.problems.result import Result, Verdict, Violation
from foliobench.registry import Method, method, methods

__all__ = [
    "Array",
    "DataError",
    "FoliobenchError",
    "Indices",
    "InfeasibleError",
    "InputError",
    "Instance",
    "Market",
    "MeanVariance",
    "Method",
    "NoSolutionError",
    "Result",
    "Verdict",
    "Violation",
    "load_market",
    "method",
    "methods",
    "solve",
    "synthetic_market",
    "verify",
]
