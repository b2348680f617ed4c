from collections import Counter

import pytest

from foliobench.report.reproduction import (
    BROKEN,
    DIFFERS,
    INCONCLUSIVE,
    NOT_RUN,
    NOT_TESTABLE,
    REPRODUCED,
)

from support.published import checks, claiming, section, spoil, suite_rows


def rows():
    return suite_rows("di-lorenzo")


def line(words, stored):
    (found,) = [check for check in checks("sparsest", stored) if words in check.claim]
    return found


def spoiled(market, method, change):
    return spoil(rows(), market, method, change)


def more_assets(extra):
    def change(row):
        held = row["verdict"]["assets_held"] + extra
        return {"verdict": row["verdict"] | {"objective": held, "assets_held": held}}

    return change


def found_at_the_end(row):
    return claiming(trace=[[row["timing"]["median"], row["verdict"]["objective"]]])(row)


def sharpe(value):
    return lambda row: {"out_of_sample": {"sharpe": [value, value - 2, value + 2]}}


def other_target(row):
    parameters = row["recipe"]["parameters"] | {"target_return": 1e-3}
    return {"recipe": row["recipe"] | {"parameters": parameters}}


def test_the_states_on_the_suites_own_rows():
    found = checks("sparsest", rows())
    # One line reads the `papers` suite, which is slow to load.
    assert Counter(check.state for check in found) == {
        REPRODUCED: 15,
        INCONCLUSIVE: 9,
        NOT_TESTABLE: 6,
        DIFFERS: 3,
        NOT_RUN: 1,
    }
    assert line("on every S&P instance", rows()).state == NOT_RUN


@pytest.mark.parametrize(
    ("words", "market", "method", "change", "before", "after"),
    [
        (
            "optimum of the hard",
            "ftse-79-hard",
            "basin-hopping",
            more_assets(1),
            REPRODUCED,
            BROKEN,
        ),
        ("random restarts", "ftse-79-hard", "basin-hopping", more_assets(2), REPRODUCED, BROKEN),
        ("solver proves", "ftse-79-easy", "miqp", claiming(status="feasible"), REPRODUCED, BROKEN),
        ("On FTSE basin", "ftse-79-easy", "basin-hopping", found_at_the_end, REPRODUCED, BROKEN),
        (
            "far fewer",
            "nasdaq-2196-grid",
            "frank-wolfe-reduced",
            more_assets(60),
            REPRODUCED,
            BROKEN,
        ),
        (
            "Few local searches",
            "ftse-79-easy",
            "basin-hopping",
            claiming(details={"assets_after_start": [[30, 40]]}),
            REPRODUCED,
            BROKEN,
        ),
        (
            "Few local searches",
            "ftse-79-easy",
            "basin-hopping",
            claiming(details={"assets_after_start": "many"}),
            REPRODUCED,
            NOT_RUN,
        ),
        (
            "searches on NASDAQ",
            "nasdaq-2196-race",
            "basin-hopping",
            claiming(details={"local_searches": 5}),
            DIFFERS,
            BROKEN,
        ),
        (
            "searches on NASDAQ",
            "nasdaq-2196-race",
            "basin-hopping",
            claiming(details={"local_searches": 500}),
            DIFFERS,
            REPRODUCED,
        ),
        ("S&P: β min", "sp-476-grid", "markowitz", other_target, DIFFERS, BROKEN),
        (
            "our swap search",
            "nasdaq-2196-race",
            "basin-hopping",
            more_assets(9),
            INCONCLUSIVE,
            BROKEN,
        ),
        (
            "On NASDAQ the mixed",
            "nasdaq-2196-race",
            "miqp",
            more_assets(-110),
            INCONCLUSIVE,
            BROKEN,
        ),
        ("On S&P their", "sp-476-grid", "frank-wolfe-reduced", sharpe(5), INCONCLUSIVE, REPRODUCED),
        ("On S&P their", "sp-476-grid", "frank-wolfe-reduced", sharpe(-5), INCONCLUSIVE, BROKEN),
    ],
)
@pytest.mark.slow
def test_spoiled_rows_change_the_verdict(words, market, method, change, before, after):
    assert line(words, rows()).state == before
    assert line(words, spoiled(market, method, change)).state == after


def test_the_markowitz_fallback_is_not_taken_for_the_solvers_answer():
    def fallen_back(row):  # how far SCIP gets within its limit differs between runs
        return more_assets(9)(row) | claiming(details={"fallback": True})(row)

    found = line("On S&P the mixed", spoiled("sp-476-race", "miqp", fallen_back))
    assert found.state == INCONCLUSIVE
    assert "On 5 of 5 instances it found nothing sparser" in found.reason


def test_the_miss_rate_weights_each_sample_by_its_part_of_the_grid():
    def tally(row):
        assets = 79 if row["instance"].startswith("ftse-79-hard") else 1
        return claiming(details={"assets_after_start": [[assets, 7]]})(row)

    stored = spoiled("*", "basin-hopping", tally)
    assert line("Few local searches", stored).ours.startswith(f"{54 / 1225:.1%}")


def test_figure_1_has_the_best_sharpe_ratio_for_each_number_of_assets():
    ftse, _, _ = section("sparsest", rows()).charts
    (drawn,) = [trace for trace in ftse.traces if trace["name"] == "markowitz"]
    points = sorted(
        (row.verdict.assets_held, row.out_of_sample["sharpe"][0])
        for row in rows()
        if (row.market_name, row.method) == ("ftse-79-grid", "markowitz")
    )
    assert dict(zip(drawn["x"], drawn["y"], strict=True)) == pytest.approx(dict(points), abs=1e-3)
