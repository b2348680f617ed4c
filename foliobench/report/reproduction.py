"""The papers' published figures, from `datasets/published/`, beside ours."""

import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from foliobench.core.serial import Json
from foliobench.data.files import bundled
from foliobench.report.board import PAPERS, Board
from foliobench.report.claims import MEASURES
from foliobench.report.content import BLANK, Table

REPRODUCED, DIFFERS, BROKEN = "reproduced", "differs", "no longer matches"
NOT_RUN, NOT_TESTABLE = "not run", "not testable"


@dataclass(frozen=True)
class Check:
    paper: str
    table: str
    claim: str
    published: str
    ours: str
    state: str
    reason: str


def measured(returns: Sequence[float], figures: Sequence[str]) -> list[float]:
    """Per period and in the units of Puerto and others: ×10⁻³, ×10⁻⁴ and ×10⁻²."""
    mean, variance = float(np.mean(returns)), float(np.var(returns))
    known = {"return": mean * 1e3, "variance": variance * 1e4, "sharpe": mean / variance**0.5 * 1e2}
    return [known[name] for name in figures]


def _papers() -> Iterator[Json]:
    for path in sorted((bundled() / "published").glob("*.toml"), key=lambda path: path.stem[-4:]):
        yield tomllib.loads(path.read_text("utf-8"))


def published_tables() -> Iterator[Json]:
    return (table for paper in _papers() for table in paper.get("tables", ()))


def report(boards: Sequence[Board]) -> list[Check]:
    """Of several machines, that with the most rows of a track speaks for it."""
    ordered = sorted(boards, key=lambda board: (not board.other_limit, len(board.rows)))
    by_track = {board.track: board for board in ordered if board.suite == PAPERS}
    found = []
    for paper in _papers():
        board = by_track.get(paper["track"])
        found += [_claim(paper["paper"], claim, board) for claim in paper.get("claims", ())]
        for table in paper.get("tables", ()):
            found += [_line(paper["paper"], table, line, board) for line in table["rows"]]
    return found


def tested(found: Sequence[Check]) -> bool:
    return any(check.state not in (NOT_RUN, NOT_TESTABLE) for check in found)


def _claim(paper: str, claim: Json, board: Board | None) -> Check:
    stated = paper, claim["table"], claim["claim"], claim["published"]
    if "untestable" in claim:
        return Check(*stated, BLANK, NOT_TESTABLE, claim["untestable"])
    ours = MEASURES[claim["measure"]](board, **claim.get("of", {})) if board else None
    if ours is None:
        return Check(*stated, BLANK, NOT_RUN, "")
    shown = claim.get("shown", "{:.3g}").format(ours)
    if claim["within"][0] <= ours <= claim["within"][1]:
        return Check(*stated, shown, REPRODUCED, claim.get("note", ""))
    return Check(
        *stated, shown, DIFFERS if "differs" in claim else BROKEN, claim.get("differs", "")
    )


def _line(paper: str, table: Json, line: Json, board: Board | None) -> Check:
    """A line that is known to differ is still held to its independent recomputation, if any."""

    def shown(values: Sequence[float]) -> str:
        return ", ".join(f"{value:.3f}" for value in values)

    claim = f"{line['method']}, K = {line['drop']}: {', '.join(table['figures'])}"
    stated = paper, table["title"], claim, shown(line["published"])
    wanted = table["backtest"], table["dataset"], line["method"], line["drop"]
    for row in board.backtests if board else ():
        own = (
            row.recipe.backtest and row.recipe.backtest.name,
            row.dataset,
            row.method,
            row.recipe.parameters.get("drop"),
        )
        if own == wanted and row.backtest.returns:
            ours = measured(row.backtest.returns, table["figures"])
            expected = line.get("recomputed", None if "differs" in line else line["published"])
            state = DIFFERS if "differs" in line else REPRODUCED
            if expected and not np.allclose(ours, expected, rtol=0, atol=table["tolerance"]):
                state = BROKEN
            return Check(*stated, shown(ours), state, line.get("differs", ""))
    return Check(*stated, BLANK, NOT_RUN, "")


def sections(found: Sequence[Check]) -> dict[str, Table]:
    """One table a paper."""
    result = {}
    for paper in dict.fromkeys(check.paper for check in found):
        own = [check for check in found if check.paper == paper]
        states = [check.state for check in own]
        counts = ", ".join(
            f"{states.count(state)} {state}" for state in sorted(set(states), reverse=True)
        )
        lines = [[c.table, c.claim, c.published, c.ours, c.state, c.reason] for c in own]
        result[paper] = Table(
            paper, ("Where", "Claim", "Paper", "Ours", "State", "Why"), lines, f"{counts}."
        )
    return result
