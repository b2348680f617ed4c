"""`foliobench check`"""

from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from foliobench.api import as_seconds
from foliobench.cli.output import JsonFlag, print_json, say, warn
from foliobench.core.arrays import listed
from foliobench.core.errors import InputError

if TYPE_CHECKING:
    from foliobench.execution.contract import Trial

EXAMPLE = "Example: foliobench check my_idea.py"


def check(
    file: Annotated[Path, typer.Argument(help="A Python file that registers methods.")],
    time_limit: Annotated[float, typer.Option(help="Seconds for each solve.")] = 5.0,
    as_json: JsonFlag = False,
) -> None:
    """Try a file's methods on small instances and the hard cases. Exits 1 on a fault."""
    from foliobench.execution import contract, pools
    from foliobench.execution.worker import Worker

    if not file.is_file():
        raise InputError(f"There is no file {file}.")
    seconds = as_seconds(time_limit)
    with closing(Worker(pools.memory_cap(None, 1), pinned=False)) as worker:
        try:
            methods = worker.methods_in(file, 20 + 2 * seconds)
        except InputError as error:
            found = {str(file): [contract.Trial("import", "a failed import", str(error))]}
        else:
            if any("numba" in method.needs for method in methods):  # a worker's output is not shown
                warn("Numba compiles its kernels on their first use, which can take a minute.")
            found = {f"{m.name} ({m.track})": contract.trials(m, worker, seconds) for m in methods}
    if as_json:
        print_json({name: [vars(trial) for trial in trials] for name, trials in found.items()})
    for name, trials in {} if as_json else found.items():
        _explain(name, trials)
    if any(trial.faulty for trials in found.values() for trial in trials):
        raise typer.Exit(1)


def _explain(name: str, trials: Sequence["Trial"]) -> None:
    from foliobench.execution.contract import PASSED

    counts = Counter(trial.outcome for trial in trials)
    verdict = "has faults" if any(trial.faulty for trial in trials) else "keeps the contract"
    say(f"{name} {verdict}: {counts.pop(PASSED, 0)} of {len(trials)} cases passed.")
    for outcome in counts:
        own = [trial for trial in trials if trial.outcome == outcome]
        say(
            f"  {'Fault' if own[0].faulty else 'Note'}: {outcome}, on {own[0].case!r}: "
            f"{own[0].detail}"
        )
        if own[1:]:
            say(f"    The same on {listed(repr(trial.case) for trial in own[1:])}.")
