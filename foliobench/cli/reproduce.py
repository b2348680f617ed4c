"""`foliobench reproduce`"""

from collections import Counter
from dataclasses import replace

import typer

from foliobench.cli.output import JsonFlag, print_json, print_table, say, warn
from foliobench.cli.site import Results, published
from foliobench.core.errors import InputError

EXAMPLE = "Example: foliobench reproduce results/papers"


def reproduce(results: Results = None, as_json: JsonFlag = False) -> None:
    """Put the papers' figures beside stored results. Exits 1 if one stops matching."""
    from foliobench.report import board, reproduction
    from foliobench.results import store

    sections = reproduction.report(board.boards(store.read(results or [published()], warn)))
    checks = [check for section in sections for check in section.checks]
    counts = Counter(check.state for check in checks)
    if not sections:
        raise InputError(
            "These results hold none of the papers' instances. "
            "`foliobench run --suite papers` makes them."
        )
    if as_json:
        print_json([vars(check) for check in checks])
    else:
        for section in sections:
            summary = section.summary
            say(f"{section.paper}\n\n{summary.claims}\n{summary.found}\n{summary.advice}\n")
            print_table(replace(section.table, title=section.table.note))
        say("Lines: " + ", ".join(f"{count} {state}" for state, count in counts.items()) + ".")
    if counts[reproduction.BROKEN]:
        raise typer.Exit(1)
