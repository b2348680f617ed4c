"""The rows that ship with the package, read once for all tests."""

from functools import cache

from foliobench.cli.site import published
from foliobench.report import claims, reproduction
from foliobench.report.board import boards
from foliobench.results import store


@cache
def _all_rows():
    complaints = []
    rows = store.read([published()], complaints.append)
    assert not complaints
    return rows


def published_rows(track=None):
    return [row for row in _all_rows() if track in (None, row.track)]


def section(track, rows):
    (paper,) = [paper for paper in claims.papers() if paper.track == track]
    return reproduction.section(paper, boards(rows))


def checks(track, rows):
    return section(track, rows).checks
