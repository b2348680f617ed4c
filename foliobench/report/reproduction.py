"""The papers' published figures beside ours, each with a verdict."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from foliobench.core.serial import Json
from foliobench.data.writing import safe_name
from foliobench.report.board import PAPERS, Board
from foliobench.report.claims import Claim, Grid, Line, Paper, Range, Summary, papers
from foliobench.report.content import BLANK, Chart, Table
from foliobench.report.measures import Measurement, evidence_of

REPRODUCED, DIFFERS, INCONCLUSIVE = "reproduced", "differs", "inconclusive"
BROKEN, NOT_RUN, NOT_TESTABLE = "no longer matches", "not run", "not testable"


@dataclass(frozen=True)
class Check:
    paper: str
    table: str
    claim: str
    published: str
    ours: str
    state: str
    reason: str


@dataclass(frozen=True)
class Section:
    """One paper's part of the report."""

    paper: str
    summary: Summary
    checks: Sequence[Check]
    charts: Sequence[Chart]

    @property
    def short_name(self) -> str:
        return self.summary.short_name

    @property
    def anchor(self) -> str:
        return safe_name(self.short_name).lower()

    @property
    def ran(self) -> bool:
        return any(check.state not in (NOT_RUN, NOT_TESTABLE) for check in self.checks)

    @property
    def verdict(self) -> str:
        """The summary's, unless the rows are too few to bear it out, or speak against it."""
        counts = Counter(check.state for check in self.checks if check.state != NOT_TESTABLE)
        if counts[BROKEN] or counts[NOT_RUN]:
            return ", ".join(f"{count} {state}" for state, count in counts.most_common()) + "."
        return self.summary.verdict

    @property
    def table(self) -> Table:
        counts = Counter(check.state for check in self.checks).most_common()
        note = ", ".join(f"{count} {state}" for state, count in counts) + "."
        lines = [[c.table, c.claim, c.published, c.ours, c.state, c.reason] for c in self.checks]
        return Table(self.paper, ("Where", "Claim", "Paper", "Ours", "State", "Why"), lines, note)


def report(boards: Sequence[Board]) -> list[Section]:
    """Every paper's section, or none if the boards hold nothing that tests any."""
    sections = [section(paper, boards) for paper in papers()]
    states = {check.state for each in sections for check in each.checks}
    return sections if states - {NOT_RUN, NOT_TESTABLE} else []


def section(paper: Paper, boards: Sequence[Board]) -> Section:
    """A figure comes from the paper's own suite if that gives it, and else from `papers`.

    Of several machines, that with the most rows is asked first.
    """
    own = [b for b in boards if b.track == paper.track and b.suite in (paper.suite, PAPERS)]
    own.sort(key=lambda b: (bool(b.other_limit), b.suite == PAPERS, -len(b.rows)))
    checks = [_claim(paper, claim, own) for claim in paper.claims]
    checks += [_line(paper, grid, line, own) for grid in paper.tables for line in grid.lines]
    checks.sort(key=lambda check: paper.contents.index(check.table))
    return Section(paper.paper, paper.summary, checks, list(_charts(paper, own)))


def state_of(
    found: Measurement, within: Range, recomputed: Range | None, line: Claim | Line
) -> str:
    """The verdict on one figure. Whatever its excuse, a figure outside both ranges is broken."""
    low, high = found.interval or (found.value, found.value)

    def meets(limits: Range | None) -> bool:
        return limits is not None and low <= limits[1] and high >= limits[0]

    if not meets(within) and not meets(recomputed):
        return BROKEN
    if found.doubt or line.inconclusive:
        return INCONCLUSIVE
    if within[0] <= low and high <= within[1]:
        return REPRODUCED
    return INCONCLUSIVE if meets(within) else DIFFERS if line.differs else BROKEN


def _measure(
    paper: Paper, name: str, keywords: Json, boards: Sequence[Board]
) -> Measurement | None:
    for board in boards:
        found = evidence_of(paper.track).measures[name](board, **keywords)
        if found is not None:
            return found if isinstance(found, Measurement) else Measurement(float(found))
    return None


def _reason(state: str, line: Claim | Line, doubt: str) -> str:
    noise = "Our interval holds figures both for and against the claim."
    reasons = {DIFFERS: line.differs, INCONCLUSIVE: doubt or line.inconclusive or noise}
    return f"{reasons.get(state, '')} {line.note}".strip()


def _claim(paper: Paper, claim: Claim, boards: Sequence[Board]) -> Check:
    stated = paper.paper, claim.where, claim.claim, claim.published
    if claim.untestable or claim.within is None:
        return Check(*stated, BLANK, NOT_TESTABLE, claim.untestable)
    if (found := _measure(paper, claim.measure, claim.of, boards)) is None:
        return Check(*stated, BLANK, NOT_RUN, "")
    shown = claim.shown.format(found.value)
    if found.interval:
        shown += " [{}, {}]".format(*map(claim.shown.format, found.interval))
    state = state_of(found, claim.within, claim.recomputed, claim)
    return Check(*stated, shown, state, _reason(state, claim, found.doubt))


def _line(paper: Paper, grid: Grid, line: Line, boards: Sequence[Board]) -> Check:
    """A line has the worst verdict of its cells."""

    def shown(values: Sequence[float]) -> str:
        return ", ".join(c.shown.format(v) for c, v in zip(grid.columns, values, strict=True))

    claim = f"{grid.about}, {line.label}: {', '.join(column.label for column in grid.columns)}"
    stated = paper.paper, grid.where, claim, shown(line.published)
    cells, states = [], set()
    for k, column in enumerate(grid.columns):
        found = _measure(paper, grid.measure, grid.of | line.of | column.of, boards)
        if found is None:
            return Check(*stated, BLANK, NOT_RUN, "")
        published, recomputed = (
            (values[k] - column.tolerance, values[k] + column.tolerance)
            for values in (line.published, line.recomputed or line.published)
        )
        cells.append(found)
        states.add(state_of(found, published, recomputed, line))
    state = next(each for each in (BROKEN, DIFFERS, INCONCLUSIVE, REPRODUCED) if each in states)
    reason = _reason(state, line, max(cell.doubt for cell in cells))
    return Check(*stated, shown([cell.value for cell in cells]), state, reason)


def _charts(paper: Paper, boards: Sequence[Board]) -> Iterator[Chart]:
    for figure in paper.figures:
        draw = evidence_of(paper.track).charts[figure.chart]
        drawn = ([c for c in draw(board, **figure.of) if c.traces] for board in boards)
        for chart in next(filter(None, drawn), ()):
            yield replace(chart, title=f"{figure.where}: {chart.title}")
