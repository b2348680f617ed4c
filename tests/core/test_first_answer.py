"""With no method named, `solve` does not wait for the compiler while a quick proof will do."""

import itertools
import os
import subprocess
import sys

import numba
import pytest
from typer.testing import CliRunner

import foliobench as fb
from foliobench import api
from foliobench.cli import app
from foliobench.core import compiling, registry
from foliobench.suites import rules

MARKET = fb.synthetic_market(12, 60, seed=1)
INSTANCE = fb.MeanVariance(MARKET, upper=0.2)


@pytest.fixture
def outside_the_tests(monkeypatch):
    holders = []
    for module in (api, compiling):
        monkeypatch.setattr(module, "tuned_only_for", holders)
    monkeypatch.setattr(api, "_quick_seconds", 0.0)


@pytest.fixture
def nothing_compiled(outside_the_tests, monkeypatch):
    monkeypatch.setattr(api, "without_compiling", lambda call: None)


def test_a_fresh_install_answers_without_compiling(tmp_path):
    script = """
import foliobench as fb
market = fb.load_market("sample")
few, traded = fb.Cardinality(market, 0.0007, 5), fb.Rebalance(market, 0.05, 3)
for instance in fb.MeanVariance(market), few, traded:
    print(fb.solve(instance).method)
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True
    )
    assert done.stderr == ""
    assert done.stdout.split() == ["working-set", "textbook-search", "working-set"]
    assert not any(tmp_path.rglob("*.nbc"))


def test_a_call_is_given_up_only_where_it_would_compile():
    twice = numba.njit(lambda x: 2 * x)
    assert compiling.without_compiling(lambda: twice(2)) is None
    assert twice(2) == 4
    assert compiling.without_compiling(lambda: twice(3)) == 6


def test_compiled_kernels_are_used_at_once(outside_the_tests):
    assert fb.solve(INSTANCE, "active-set").method == fb.solve(INSTANCE).method == "active-set"


def test_the_process_compiles_once_that_pays(nothing_compiled, monkeypatch):
    monkeypatch.setattr(api, "perf_counter", itertools.count(step=11).__next__)
    methods = [fb.solve(INSTANCE).method for _ in range(5)]
    assert methods == 3 * ["working-set"] + 2 * ["active-set"]


def test_the_tuned_method_answers_what_the_quick_one_cannot(nothing_compiled, monkeypatch):
    assert fb.solve(fb.Rebalance(MARKET, 1 / 12, 3, impact=0.01)).method == "active-set"
    assert fb.solve(fb.MeanVariance(fb.synthetic_market(601, 20))).method == "active-set"
    equal = fb.Result([1 / 12] * 12, "optimal")
    liar = registry.Method("working-set", fb.MeanVariance, lambda instance: equal)
    monkeypatch.setitem(registry.registered, ("mean-variance", "working-set"), liar)
    assert fb.solve(INSTANCE).method == "active-set"


def test_no_figure_of_the_benchmark_depends_on_what_is_compiled(nothing_compiled, monkeypatch):
    outer = registry.Method("outer", fb.MeanVariance, lambda instance: note(fb.solve(instance)))
    monkeypatch.setitem(registry.registered, ("mean-variance", "outer"), outer)
    monkeypatch.setattr(api, "_proven", lambda *_: pytest.fail("the quick method ran"))
    methods = []

    def note(result):
        methods.append(result.method)
        return result

    assert (fb.solve(INSTANCE, "outer").method, methods) == ("outer", ["active-set"])
    assert "max_variance" in rules.resolve("sparsest", {"variance_ratio": 1.2}, MARKET)


def test_the_command_compiles_each_method_that_needs_it(monkeypatch):
    solved = set()
    monkeypatch.setattr(
        "foliobench.suites.compiling.solve",
        lambda instance, name, **_: solved.add(f"{instance.track}/{name}"),
    )
    done = CliRunner().invoke(app, ["compile"])
    compiled = [m for m in fb.methods() if "numba" in m.needs and not m.missing]
    assert solved == {f"{m.track}/{m.name}" for m in compiled} >= {"active/convex-concave"}
    assert (done.exit_code, done.output.count("Ready")) == (0, len(solved))
