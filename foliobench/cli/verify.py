"""`foliobench verify`"""

import json
from collections import Counter

import typer

from foliobench.cli.output import JsonFlag, errors, print_json, say, warn
from foliobench.cli.site import Results, published
from foliobench.problems.errors import DataError, InputError

EXAMPLE = "Example: foliobench verify results/papers"


def verify(results: Results = None, as_json: JsonFlag = False) -> None:
    """Rebuild each instance and judge the stored weights again. Exits 1 if a verdict differs.

    Times cannot be verified, which is why each machine's results are ranked apart.
    """
    from rich.progress import track

    from foliobench.harness import audit, store
    from foliobench.harness.rows import Row

    unreadable: list[str] = []
    faults, absent, machines = list[str](), dict[str, str](), Counter[str]()

    def refuse(row: Row, fault: str) -> None:
        faults.append(f"{row.method} on {row.instance} ({row.track}, seed {row.seed}): {fault}.")

    stored = store.read(results or [published()], unreadable.append, refuse)
    for line in unreadable:
        warn(line)
    total, unchecked = len(stored) + len(faults), 0
    if not total:
        raise InputError("Those files hold no results.")
    # By market, so that each is read once.
    due = sorted(filter(audit.checkable, stored), key=lambda row: json.dumps(row.recipe["market"]))
    for row in track(
        due, "Judging", console=errors, transient=True, disable=not errors.is_terminal
    ):
        try:
            if row.dataset in absent:
                raise DataError(absent[row.dataset])
            fault = audit.fault(row)
        except DataError as error:
            absent[row.dataset], unchecked = str(error), unchecked + 1
            continue
        if fault:
            refuse(row, fault)
        else:
            machines[row.machine["id"]] += 1
    if as_json:
        print_json({"verified": machines, "faults": faults, "unchecked": unchecked})
    else:
        for line in faults:
            say(line)
        for machine, count in machines.items():
            say(f"Machine {machine}: {count} rows give their verdicts.")
        bare = total - machines.total() - len(faults) - unchecked
        say(f"{len(faults)} rows do not. {bare} hold no portfolio. Times cannot be verified.")
    for name, cause in absent.items():
        warn(f"{name}: {cause}")
    if faults:
        raise typer.Exit(1)
    if absent:
        raise DataError(f"{unchecked} rows could not be checked, for want of their data.")
