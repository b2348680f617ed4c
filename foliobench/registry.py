"""Methods: how they register, and how installed ones are found."""

import hashlib
import importlib
import inspect
import pkgutil
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from importlib.metadata import entry_points
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any, TypeVar

from foliobench.problems import TRACKS
from foliobench.problems.errors import InputError, unknown
from foliobench.problems.instance import Instance
from foliobench.problems.result import Result

ENTRY_POINT = "foliobench.methods"
FILE_MODULE = "foliobench_file_"  # starts the module name of a method loaded from a file
KINDS = ("tuned", "paper", "peer", "baseline")

Solver = TypeVar("Solver", bound=Callable[..., Result])


@dataclass(frozen=True)
class Method:
    """A registered method. `method` describes the fields."""

    name: str
    solves: type[Instance]
    function: Callable[..., Result]
    kind: str = "tuned"
    citation: str = ""
    needs: tuple[str, ...] = ()
    extra: str | None = None
    applies: Callable[[Any], str | None] | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    tiny: Mapping[str, Any] = field(default_factory=dict)
    study: Callable[[Any], Mapping[str, Any]] | None = None
    ranked: bool = True
    relaxes: tuple[str, ...] = ()
    roles: tuple[str, ...] = ()

    @property
    def track(self) -> str:
        return self.solves.track

    @property
    def description(self) -> str:
        """The docstring of its module, where the idea and any departures are stated."""
        return inspect.getdoc(inspect.getmodule(self.function)) or ""

    @property
    def file(self) -> str | None:
        """The file that it was loaded from, unless it came with a package."""
        module = self.function.__module__
        return sys.modules[module].__file__ if module.startswith(FILE_MODULE) else None

    @property
    def packaged(self) -> bool:
        """Whether it ships with foliobench."""
        return self.function.__module__.partition(".")[0] == "reference_impls"

    @property
    def ours(self) -> bool:
        """Whether it is one of this project's own contestants. Every other method is a rival."""
        return self.packaged and self.kind == "tuned"

    @cached_property
    def parameters(self) -> Mapping[str, inspect.Parameter]:
        """The function's parameters after the instance."""
        return dict(list(inspect.signature(self.function).parameters.items())[1:])

    @property
    def defaults(self) -> dict[str, Any]:
        """Its own options, with the values that they have unless they are set."""
        return {k: p.default for k, p in self.parameters.items() if p.default is not p.empty}

    @cached_property
    def random(self) -> bool:
        return "seed" in self.parameters

    @cached_property
    def _takes_time_limit(self) -> bool:
        return "time_limit" in self.parameters

    @cached_property
    def cores(self) -> int:
        """The cores that it keeps busy: its track's, if it asks for them."""
        return self.solves.cores if "cores" in self.parameters else 1

    @cached_property
    def missing(self) -> str | None:
        """Which of its packages is not installed, with the remedy."""
        absent = ", ".join(name for name in self.needs if find_spec(name) is None)
        remedy = f': in the project\'s folder, pip install ".[{self.extra}]"' if self.extra else ""
        return f"needs {absent}, which is not installed{remedy}" if absent else None

    def why_not(self, instance: Instance) -> str | None:
        """The reason that it cannot run on this instance, or None if it can."""
        return self.missing or (self.applies(instance) if self.applies else None)

    def __call__(
        self, instance: Instance, seed: int, time_limit: float, options: Mapping[str, Any]
    ) -> Result:
        keywords = {**self.options, **options}
        if "cores" in self.parameters:
            keywords.setdefault("cores", self.cores)
        if self.random:
            keywords["seed"] = seed
        if self._takes_time_limit:
            keywords["time_limit"] = time_limit
        result = self.function(instance, **keywords)
        if not isinstance(result, Result):
            raise InputError(f"{self.name} returned {type(result).__name__}, not a Result.")
        return result


_registered: dict[tuple[str, str], Method] = {}


def method(
    name: str,
    *,
    solves: type[Instance],
    kind: str = "tuned",
    citation: str = "",
    needs: Sequence[str] = (),
    extra: str | None = None,
    applies: Callable[[Any], str | None] | None = None,
    variants: Mapping[str, Mapping[str, Any]] | None = None,
    tiny: Mapping[str, Any] | None = None,
    study: Callable[[Any], Mapping[str, Any]] | None = None,
    ranked: bool = True,
    relaxes: Sequence[str] = (),
    roles: Sequence[str] = (),
) -> Callable[[Solver], Solver]:
    """Register `solve(instance) -> Result` under `name`, and leave the function as it is.

    kind: "tuned", "paper", "peer" or "baseline".
    needs: the modules that it imports; `extra` names the project's extra that installs them.
    applies: a function of the instance that gives the reason it cannot run, or None.
    variants: further names, each with the options that it stands for.
    tiny: options that make a slow method quick, for warm-ups, tests and asv.
    study: a function of the instance whose figures a benchmark run adds to `details`, untimed.
    ranked: False for an estimator that changes the model on purpose, and runs in backtests only.
    relaxes: constraints that it drops on purpose. Its answers still rank as infeasible.
    roles: what the report may use it as: a "general-solver" is handed the whole model, and a
        "prover" searches until it has a proof.

    The function gets each of `seed`, `time_limit` and `cores` that it declares.
    """
    if solves not in TRACKS.values():
        choices = ", ".join(f"fb.{problem.__name__}" for problem in TRACKS.values())
        raise InputError(f"solves must be one of {choices}, not {solves!r}.")
    if kind not in KINDS:
        raise unknown("kind of method", kind, KINDS)

    def register(function: Solver) -> Solver:
        described = name, solves, function, kind, citation, tuple(needs), extra, applies
        plain = Method(*described, tiny=tiny or {}, ranked=ranked, relaxes=tuple(relaxes))
        plain = replace(plain, roles=tuple(roles))
        _add(replace(plain, study=study))
        for variant, options in (variants or {}).items():
            _add(replace(plain, name=variant, options=dict(options)))
        return function

    return register


def require_name(name: object) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"\S(.*\S)?", name):
        raise InputError(f"A method's name must be one line of text, not {name!r}.")


def _add(new: Method) -> None:
    require_name(new.name)
    old = _registered.get((new.track, new.name))
    # The same module may register again, as it does when a notebook cell is run twice.
    if old is not None and old.function.__module__ != new.function.__module__:
        raise InputError(
            f"The {new.track} track has a method {new.name!r} already, "
            f"in {old.function.__module__}."
        )
    _registered[new.track, new.name] = new


@cache
def discover() -> tuple[str, ...]:
    """Import every module under each entry point, once. Returns a line for each that failed."""
    failures = []
    pending = [point.module for point in entry_points(group=ENTRY_POINT)]
    while pending:
        name = pending.pop()
        try:
            with redirect_stdout(sys.stderr):
                module = importlib.import_module(name)
        except (Exception, SystemExit) as error:  # one broken plug-in stops nothing else
            failures.append(f"{name} could not be imported: {type(error).__name__}: {error}")
            continue
        children = pkgutil.iter_modules(getattr(module, "__path__", ()))
        pending += [f"{name}.{child.name}" for child in children if child.name != "__main__"]
    return tuple(failures)


def load_file(path: Path) -> list[Method]:
    """Import a file of methods, and return those that it registers."""
    name = FILE_MODULE + hashlib.sha256(bytes(path.resolve())).hexdigest()[:12]
    if name not in sys.modules:
        if not path.is_file():
            raise InputError(f"There is no file {path}.")
        discover()  # so that a name taken twice is blamed on the newcomer
        if installed := [m for m in _registered.values() if _source_of(m) == path.resolve()]:
            return installed
        spec = spec_from_file_location(name, path.resolve())
        if spec is None or spec.loader is None:
            raise InputError(f"{path} is not a Python file.")
        sys.modules[name] = module = module_from_spec(spec)
        try:
            with redirect_stdout(sys.stderr):  # standard output may be carrying JSON
                spec.loader.exec_module(module)
        except (Exception, SystemExit) as error:
            del sys.modules[name]
            for key in [k for k, m in _registered.items() if m.function.__module__ == name]:
                del _registered[key]
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"{path} could not be imported: {cause}") from error
    found = [entry for entry in _registered.values() if entry.function.__module__ == name]
    if not found:
        raise InputError(f"{path} registers no method: decorate a function with @fb.method(...).")
    return found


def _source_of(entry: Method) -> Path:
    return Path(getattr(sys.modules.get(entry.function.__module__), "__file__", "")).resolve()


def methods(track: str | None = None) -> list[Method]:
    """The registered methods of one track, or of all."""
    if track is not None and track not in TRACKS:
        raise unknown("track", track, TRACKS)
    discover()
    return sorted(
        (entry for entry in _registered.values() if track in (None, entry.track)),
        key=lambda entry: (list(TRACKS).index(entry.track), KINDS.index(entry.kind), entry.name),
    )


def find(track: str, name: str) -> Method:
    if (track, name) not in _registered:
        known = [entry.name for entry in methods(track)]
        if name not in known:
            raise unknown(f"{track} method", name, known)
    return _registered[track, name]
