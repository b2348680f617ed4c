"""The asv benchmarks, which must also run on old commits."""

import ast
import runpy

import pytest

import foliobench as fb

from support.paths import ROOT

FOLDER = ROOT / "benchmarks"
SMALL = runpy.run_path(str(FOLDER / "instances.py"))["SMALL"]


@pytest.mark.parametrize("file", sorted(FOLDER.rglob("*.py")), ids=lambda file: file.name)
def test_they_import_no_internal_module(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not any(w in ast.unparse(node) for w in ("foliobench.", "reference_impls"))


@pytest.mark.parametrize("problem", ["Cardinality", "Sparsest", "ScenarioFilter", "Active"])
def test_their_optima_are_those_that_scip_proves(problem):
    for build, optimum in SMALL[problem]:
        instance = build()
        result = fb.solve(instance, "miqcp" if problem == "Active" else "miqp")
        assert result.status == "optimal"
        assert fb.verify(instance, result).objective == pytest.approx(optimum, rel=1e-6)
