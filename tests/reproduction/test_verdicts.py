"""Every verdict on a paper follows from the rows, and changes when they are spoiled."""

import json
import math

import pytest

from foliobench.report import claims
from foliobench.report.claims import Claim, Paper
from foliobench.report.measures import Measurement
from foliobench.report.reproduction import (
    BROKEN,
    DIFFERS,
    INCONCLUSIVE,
    NOT_RUN,
    NOT_TESTABLE,
    REPRODUCED,
    state_of,
)

from support.commands import foliobench
from support.published import checks, claiming, published_rows, section, spoil, suite_rows

PAPERS = {paper.suite: paper for paper in claims.papers()}
LINE = {"where": "Table 1", "claim": "It is faster", "published": "2×", "measure": "speed"}


@pytest.mark.parametrize("suite", PAPERS)
def test_the_published_rows_judge_the_whole_paper(suite):
    paper = PAPERS[suite]
    found = section(paper.track, published_rows(paper.track))
    assert [c.claim for c in found.checks if c.state in (BROKEN, NOT_RUN)] == []
    assert {check.table for check in found.checks} == set(paper.contents)
    assert all(check.reason for check in found.checks if check.state != REPRODUCED)
    drawn = {chart.title.split(":")[0] for chart in found.charts}
    assert drawn == {figure.where for figure in paper.figures}
    assert drawn or suite == "frangioni-gentile"


@pytest.mark.parametrize("suite", PAPERS)
def test_no_rows_give_no_verdict(suite):
    assert {check.state for check in checks(PAPERS[suite].track, [])} - {NOT_TESTABLE} == {NOT_RUN}


def slower(factor):
    return lambda row: {"timing": row["timing"] | {"median": factor * row["timing"]["median"]}}


def judged(**fields):
    return lambda row: {"verdict": row["verdict"] and row["verdict"] | fields}


def detailing(**details):
    return lambda row: claiming(details=row["claim"].get("details", {}) | details)(row)


def earning(extra):
    def change(row):
        series = [value + extra for value in row["backtest"]["returns"]]
        return {"backtest": row["backtest"] | {"returns": series}}

    return change


def failed(row):
    return {"outcome": "no-solution", "verdict": {}}


KAWADAI, BUHLER, PUERTO, INFORMS = "kawadai-konno", "buhler-benson", "puerto", "informs"
EVERY_STOCK = detailing(selected=list(range(374)))
EVERY_SET = detailing(feasible_sets=50, sets=50)
SPOILED = [
    (
        "frangioni-gentile",
        "pard200_a",
        "branch-and-bound",
        judged(objective=185.9),
        REPRODUCED,
        BROKEN,
    ),
    (KAWADAI, "at 600 to 1,000", "psdvm", slower(30), REPRODUCED, BROKEN),
    (KAWADAI, "at 600 to 1,000", "psdvm", slower(4), REPRODUCED, INCONCLUSIVE),
    (KAWADAI, "at 1,000 assets, with a", "psdvm", slower(30), DIFFERS, BROKEN),
    (KAWADAI, "at 1,000 assets, with a", "psdvm", slower(0.1), DIFFERS, REPRODUCED),
    (KAWADAI, "solver at 400 assets", "psdvm", slower(30), INCONCLUSIVE, BROKEN),
    (KAWADAI, "solver at 400 assets", "psdvm", slower(0.1), INCONCLUSIVE, REPRODUCED),
    (BUHLER, "The LP's accuracy", "lp-reduction", EVERY_STOCK, REPRODUCED, BROKEN),
    (BUHLER, "LP's reduction saves time", "lp-reduction", slower(30), DIFFERS, BROKEN),
    (BUHLER, "The LSTM's accuracy", "lstm-reduction", EVERY_STOCK, INCONCLUSIVE, BROKEN),
    (BUHLER, "99% zeros in Σ: stocks", "sparsified-99", judged(assets_held=9), DIFFERS, BROKEN),
    (PUERTO, "DowJones out of sample, Markowitz", "markowitz", earning(1e-4), REPRODUCED, BROKEN),
    (PUERTO, "SP500 out of sample, power", "power-mapping", earning(1e-4), DIFFERS, BROKEN),
    (PUERTO, "On DowJones the exact", "branch-and-bound", earning(-0.01), INCONCLUSIVE, BROKEN),
    (PUERTO, "On DowJones the exact", "branch-and-bound", earning(0.01), INCONCLUSIVE, REPRODUCED),
    (INFORMS, "settles near", "gan-hybrid", judged(objective=0.003), REPRODUCED, BROKEN),
    (INFORMS, "close to the 70", "gan-hybrid", judged(assets_held=20), DIFFERS, BROKEN),
    (INFORMS, "close to the 70", "gan-hybrid", judged(assets_held=69), DIFFERS, REPRODUCED),
    (INFORMS, "three steps find", "gan-hybrid", failed, INCONCLUSIVE, BROKEN),
    (INFORMS, "more often than random", "gan-hybrid", EVERY_SET, INCONCLUSIVE, REPRODUCED),
]


@pytest.mark.parametrize(("suite", "words", "method", "change", "before", "after"), SPOILED)
@pytest.mark.slow
def test_spoiled_rows_change_the_verdict(suite, words, method, change, before, after):
    track = PAPERS[suite].track
    rows = suite_rows(suite)
    if suite == PUERTO:  # most of its backtests are in `papers`
        rows = [row for row in published_rows(track) if row.recipe.backtest]

    def states(stored):
        return {check.state for check in checks(track, stored) if words in check.claim}

    assert states(rows) == {before}
    assert states(spoil(rows, "*", method, change)) == {after}


def test_the_command_fails_on_a_line_that_no_longer_matches(tmp_path):
    rows = spoil(suite_rows(INFORMS), "*", "gan-hybrid", judged(assets_held=20))
    (tmp_path / "wrong.jsonl").write_text("\n".join(json.dumps(row.encode()) for row in rows))
    assert "1 no longer matches" in foliobench("reproduce", tmp_path, code=1).stdout


@pytest.mark.parametrize(
    ("found", "excuse", "state"),
    [
        (Measurement(2.5), {}, REPRODUCED),
        (Measurement(2.5, (1.9, 3.2)), {}, INCONCLUSIVE),
        (Measurement(2.5, doubt="Random labels pass too."), {}, INCONCLUSIVE),
        (Measurement(1.2), {}, BROKEN),
        (Measurement(1.2), {"differs": "Another solver."}, DIFFERS),
        (Measurement(0.5), {"differs": "Another solver."}, BROKEN),
        (Measurement(2.5), {"inconclusive": "Other data."}, INCONCLUSIVE),
        (Measurement(0.5), {"inconclusive": "Other data."}, BROKEN),
        (Measurement(math.nan), {"differs": "Another solver."}, BROKEN),
    ],
)
def test_the_verdict_on_one_figure(found, excuse, state):
    ranges = {"within": [2, 9]} | ({"recomputed": [1, 1.5]} if excuse else {})
    claim = Claim.decode(LINE | ranges | excuse)
    assert state_of(found, claim.within, claim.recomputed, claim) == state


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"within": [2, 9], "differs": "Another solver."}, "needs `recomputed`"),
        ({"within": [2, math.inf], "recomputed": [-math.inf, 2]}, "open at both ends"),
        ({}, "needs `measure` and `within`"),
    ],
)
def test_a_line_that_could_not_fail_is_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        Claim.decode(LINE | keys)


def test_an_item_of_the_paper_without_a_line_is_refused():
    content = PAPERS[INFORMS].encode()
    with pytest.raises(ValueError, match="Table 99"):
        Paper.decode(content | {"contents": [*content["contents"], "Table 99"]})
