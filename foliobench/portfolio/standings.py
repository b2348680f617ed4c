"""Which of its limits a portfolio stands at, or breaks."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from foliobench.core.arrays import Array, listed
from foliobench.core.constraints import BUDGET, RETURN, Constraints

NEAR = 1e-6  # of a limit's own scale
NO_SHARES = ("figure", "beta", "assets")  # the kinds that are not shown in percent


@dataclass(frozen=True)
class Standing:
    """A figure between its limits. `binds` is "low", "high", "both" or None.

    `kind` is "asset", "group", "figure", "assets" for their number, the request's field that set
    the limit, or the track's own name for it.
    """

    name: str
    value: float
    low: float | None
    high: float | None
    binds: str | None
    kind: str = "figure"

    @classmethod
    def of(
        cls,
        kind: str,
        name: str,
        value: float,
        low: float | None,
        high: float | None,
        size: float = 1.0,
    ) -> "Standing":
        low, high = (None if s is None or math.isinf(s) else float(s) for s in (low, high))
        at = [side is not None and abs(value - side) <= NEAR * size for side in (low, high)]
        binds = (None, "low", "high", "both")[at[0] + 2 * at[1]]
        return cls(name, float(value), low, high, binds, kind)

    @property
    def excess(self) -> float:
        """How far it lies over its limits, or under them if negative."""
        low, high = (self.value if side is None else side for side in (self.low, self.high))
        miss = max(self.value - high, 0.0) + min(self.value - low, 0.0)
        return miss if abs(miss) > 1e-9 else 0.0

    @property
    def bound(self) -> float | None:
        """The side that binds."""
        return self.low if self.binds == "low" else self.high

    def shown(self, figure: float, digits: int = 2) -> str:
        return format(figure, f".{digits + 2}g" if self.kind in NO_SHARES else f"z.{digits}%")

    @property
    def breach(self) -> str:
        """Its name, and by how much it is broken."""
        side, miss = "over" if self.excess > 0 else "under", abs(self.excess)
        digits = next(d for d in range(2, 9) if miss * 100 >= 10.0**-d)
        limit = self.shown(self.value - self.excess)
        return f"{self.name} ({self.shown(miss, digits)} {side} {limit})"


def beyond(known: Collection[str], constraints: Constraints, weights: Array) -> Iterator[Standing]:
    """A track's own limits: the rows, and the broken bounds, whose names are not `known`."""
    own = constraints
    for name, row, low, high in zip(own.names, own.rows, own.low, own.high, strict=True):
        if name not in known and name not in (BUDGET, RETURN):
            yield Standing.of("figure", name, row @ weights, low, high, np.abs(row).max())
    for i in np.flatnonzero((weights < own.lower - NEAR) | (weights > own.upper + NEAR)):
        if (name := str(own.assets[i])) not in known:
            yield Standing.of("asset", name, weights[i], own.lower[i], own.upper[i])


def merged(found: list[Standing]) -> list[Standing]:
    """With the assets that stand at the same bound in one line."""
    alike = defaultdict[object, list[Standing]](list)
    for k, each in enumerate(found):
        alike[(each.binds, each.bound) if each.kind == "asset" and not each.excess else k].append(
            each
        )
    return [_as_one(own) if len(own) > 1 else own[0] for own in alike.values()]


def _as_one(own: list[Standing]) -> Standing:
    """A side on which they differ is left out."""
    low, high = ({getattr(each, side) for each in own} for side in ("low", "high"))
    sides = (both.pop() if len(both) == 1 else None for both in (low, high))
    return replace(own[0], name=listed((e.name for e in own), 3), low=next(sides), high=next(sides))
