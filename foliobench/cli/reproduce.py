"""`foliobench reproduce`"""

from collections import Counter

import typer

from foliobench.cli.output import JsonFlag, print_json, print_table, say, warn
from foliobench.cli.site import Results, published
from foliobench.problems.errors import InputError

EXAMPLE = "Example: foliobench reproduce results/papers"


def reproduce(results: Results = None, as_json: JsonFlag = False) -> None:
    """Put the tables of Puerto and others beside stored backtests. Exits 1 on a mismatch."""
    from foliobench.harness import store
    from foliobench.report import reproduction

    checks = reproduction.checks(store.read(results or [published()], warn))
    counts = Counter(check.state for check in checks)
    if counts[reproduction.NOT_RUN] == len(checks):
        raise InputError(
            "These results hold none of the paper's backtests. "
            "`foliobench run --suite papers --track scenario-filter` makes them."
        )
    if as_json:
        print_json([vars(check) for check in checks])
    else:
        for table in reproduction.tables(checks):
            print_table(table)
        say("Lines: " + ", ".join(f"{count} {state}" for state, count in counts.items()) + ".")
    if counts[reproduction.BROKEN]:
        raise typer.Exit(1)
