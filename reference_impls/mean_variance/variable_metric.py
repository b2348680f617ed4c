"""Algorithm PVM: Goldfarb's projected variable-metric method, from the beta start.

Departures: the line search stops at the first bound that it meets, which the paper leaves out, and
not at α = 1. H is stored for the free assets only, as its other rows are zero. H returns to the
projection when round-off spoils it, and Bland's rule guards against cycling.
"""

import numpy as np

import foliobench as fb
from reference_impls import citations
from reference_impls.mean_variance._descent import Descent
from reference_impls.moments import needs_covariance

TOLERANCE = 1e-10  # on projected gradients and multipliers, relative to the objective
PATIENCE = 50  # steps of length zero before Bland's rule


@fb.method(
    "variable-metric",
    solves=fb.MeanVariance,
    kind="paper",
    citation=citations.KAWADAI_KONNO,
    applies=needs_covariance,
)
def solve(instance: fb.MeanVariance, time_limit: float) -> fb.Result:
    descent = Descent(instance, time_limit)
    return descent.result(optimal=variable_metric(descent))


class Face:
    """The assets off their bounds, with the metric H on the directions that they can take."""

    def __init__(self, rows: fb.Array, free: fb.Indices) -> None:
        self._rows = rows
        self._set_free(free)
        self.restart()

    def _set_free(self, free: fb.Indices) -> None:
        self.free = free
        self._a = self._rows[:, free]
        self._inverse = np.linalg.pinv(self._a, rtol=1e-12)

    def prices(self, vector: fb.Array) -> fb.Array:
        """The multipliers of the budget and return rows that best explain a free vector."""
        return vector @ self._inverse

    def project(self, vector: fb.Array) -> fb.Array:
        return vector - self.prices(vector) @ self._a

    def restart(self) -> None:
        self.metric: fb.Array = np.eye(len(self.free)) - self._inverse @ self._a

    def learn(self, step: fb.Array, change: fb.Array) -> None:
        """The BFGS update, for a step and the change of the gradient along it."""
        curvature, mapped = step @ change, self.metric @ change
        half = ((1 + change @ mapped / curvature) / 2 * step - mapped) / curvature
        update = np.outer(step, half)
        self.metric += update + update.T

    def activate(self, position: int) -> None:
        """(16), for the bound of one free asset."""
        column, keep = self.metric[position], np.arange(len(self.free)) != position
        self._set_free(self.free[keep])
        if column[position] > 1e-13 * self.metric.diagonal().max():
            reduced = self.metric - np.outer(column, column / column[position])
            self.metric = reduced[np.ix_(keep, keep)]
        else:
            self.restart()

    def deactivate(self, asset: int) -> None:
        """(18), for the bound of one asset."""
        self._set_free(np.append(self.free, asset))
        normal = self.project((self.free == asset).astype(float))
        self.metric = np.pad(self.metric, (0, 1))
        if normal[-1] > 1e-12:  # else the budget and return rows still pin it down
            self.metric += np.outer(normal, normal / normal[-1])


def variable_metric(descent: Descent) -> bool:
    """Run from the current point. True if it ends at a KKT point."""
    x, upper = descent.x, descent.upper
    face = Face(descent.rows, np.flatnonzero((x > 0) & (x < upper)))  # step 0
    stuck = 0
    while descent.has_time and stuck < PATIENCE + 20 * len(x):
        tolerance = TOLERANCE * (abs(descent.variance) / descent.scale + 1e-4)
        projected = face.project(descent.gradient[face.free])
        if np.abs(projected).max(initial=0.0) > tolerance:
            stuck = 0 if _step(descent, face, projected) else stuck + 1
            descent.record("variable-metric")
            continue
        # Step 4, (17): an asset's multiplier is its reduced cost at 0, and minus that at its cap.
        descent.refresh()
        costs = descent.gradient - face.prices(descent.gradient[face.free]) @ descent.rows
        multipliers = np.where(x > 0, -costs, costs) * (upper > 0)
        multipliers[face.free] = 0.0
        negative = multipliers < -10 * tolerance
        if not negative.any():
            return True
        face.deactivate(int(negative.argmax() if stuck > PATIENCE else multipliers.argmin()))
    return False


def _step(descent: Descent, face: Face, projected: fb.Array) -> bool:
    """Steps 1 to 3. True if the point moved."""
    x, free = descent.x, face.free
    direction = face.project(-face.metric @ projected)  # step 1
    if direction @ projected > -1e-8 * np.linalg.norm(direction) * np.linalg.norm(projected):
        face.restart()
        direction = -face.project(projected)
    direction /= np.abs(direction).max()

    whole = np.zeros(len(x))
    whole[free] = direction
    change = descent.times(whole)
    curvature = direction @ change[free]
    exact = -(direction @ projected) / curvature if curvature > 0 else np.inf  # step 2, (15)
    bounds = np.where(direction > 0, descent.upper[free], 0.0)
    moving = np.abs(direction) > 1e-11
    room = np.divide(bounds - x[free], direction, out=np.full(len(free), np.inf), where=moving)
    first = int(np.lexsort((free, room))[0])
    alpha = min(exact, room[first])
    x[free] = np.clip(x[free] + alpha * direction, 0.0, descent.upper[free])
    descent.gradient = descent.gradient + alpha * change

    if exact < room[first]:  # step 3
        face.learn(direction, face.project(change[free]))
    else:
        x[free[first]] = bounds[first]
        face.activate(first)
    return bool(alpha > 1e-15)
