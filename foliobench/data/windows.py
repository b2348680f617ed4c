"""The complete part of any window of a history with holes. None depends on a later row."""

import math
from dataclasses import dataclass, replace

import numpy as np

from foliobench.core.arrays import Array, Indices, Mask
from foliobench.core.errors import InputError
from foliobench.data import filling
from foliobench.data.cash import is_cash
from foliobench.data.frozen import frozen_runs
from foliobench.data.history import History, last_known

MOST_HOLES = 0.2  # of an asset's periods in the window
MOST_LAG = 3  # periods for which most prices may be absent, as on a holiday of one exchange


@dataclass(frozen=True, eq=False)
class Part:
    """A window's complete `history`, and the assets and rows of the whole one that it holds."""

    history: History
    assets: Indices
    rows: Indices
    filled: Indices  # the assets with estimated returns


class Windows:
    """What was known of each asset's price in each row of a history."""

    def __init__(self, history: History) -> None:
        self.history, self.count = history, history.returns.shape[1]
        # The index is a last column, which cannot be left out.
        columns = [history.returns] + ([] if history.index is None else [history.index])
        self._returns = np.column_stack(columns)
        self.frozen = list(frozen_runs(history.returns, history.assets)) if history.missing else []
        priced = ~np.isnan(self._returns)
        for run in self.frozen:
            priced[run.evident : run.stop, run.asset] = False
        self._last_priced = last_known(priced)
        for run in self.frozen:  # once it is evident, the price is as old as the whole run
            later = self._last_priced[run.evident :, run.asset]
            before = self._last_priced[run.start - 1, run.asset] if run.start else -1
            later[later < run.evident] = before
        self._priced_count = priced[:, : self.count].sum(axis=1)

    def unpriced(self, start: int, stop: int) -> Mask:
        """For each of these rows, the assets that had no price in it, as was known then."""
        return self._last_priced[start:stop, : self.count] < np.arange(start, stop)[:, None]

    def absent(self, row: int) -> Mask:
        """The assets that are not listed yet, and those with no price for over a month."""
        month = math.ceil((self.history.periods_per_year or 12) / 12)
        last = self._last_priced[row, : self.count]
        return np.asarray((last < 0) | (row - last > month))

    def is_thin(self, row: int) -> bool:
        """Whether most assets that had a price just before have none."""
        recent = self._priced_count[max(row - MOST_LAG, 0) : row + 1]
        return bool(2 * recent[-1] < recent.max())

    def newest(self) -> int:
        """The last row that is not thin."""
        rows = range(len(self._returns) - 1, -1, -1)
        return next(row for row in rows if not self.is_thin(row))

    def holes(self, start: int, stop: int) -> Mask:
        """The assets' cells in these rows that have no price, as far as is known at their end."""
        return np.isnan(self._window(start, stop)[0][:, : self.count])

    def part(self, start: int, stop: int) -> Part:
        """Raises InputError if no asset, or too few periods, are left."""
        history = self.history
        if history.missing is None:
            assets, rows = np.arange(self.count), np.arange(start, stop)
            return Part(history.cut(start, stop), assets, rows, assets[:0])
        returns, catch_ups = self._window(start, stop)
        holes = np.isnan(returns)
        kept, first = self._members(holes, catch_ups, start, stop)
        kept[: self.count] &= ~self._never_move(returns[first:])
        usable = ~(holes | catch_ups)[:, kept].all(axis=1) & (np.arange(len(holes)) >= first)
        if history.gaps is not None:
            usable &= ~history.gaps[start:stop]
        returns, catch_ups = returns[:, kept], catch_ups[:, kept]
        doubtful, filled = np.isnan(returns) | catch_ups, np.zeros(kept.sum(), bool)
        if doubtful[usable].any():
            if history.missing != "keep-most" or filling.can_spare(
                returns[usable], doubtful[usable]
            ):
                usable &= ~doubtful.any(axis=1)
            else:
                filled |= doubtful[usable].any(axis=0)
                returns[usable] = filling.filled(returns[usable], catch_ups[usable])
        assets, rows = np.flatnonzero(kept[: self.count]), start + np.flatnonzero(usable)
        if not assets.size or len(rows) < 2:
            raise InputError(
                f"{len(rows) if assets.size else 0} whole periods of returns are left, and at "
                "least 2 are needed. See --missing."
            )
        complete = self._history_of(returns[usable], assets, rows)
        return Part(complete, assets, rows, assets[filled[: len(assets)]])

    def _window(self, start: int, stop: int) -> tuple[Array, Mask]:
        """The returns with frozen runs as holes, and those that span the holes before them."""
        before = max(start - 1, 0)
        returns = self._returns[before:stop].copy()
        spanned = np.isnan(returns) & (self._last_priced[before:stop] >= 0)
        spanned &= self.history.from_prices
        for run in self.frozen:
            if run.evident < stop and run.stop > before:
                rows = slice(max(run.start - before, 0), run.stop - before)
                returns[rows, run.asset], spanned[rows, run.asset] = np.nan, True
        catch_ups = np.zeros(returns.shape, bool)
        catch_ups[1:] = spanned[:-1] & ~np.isnan(returns[1:])
        return returns[start - before :], catch_ups[start - before :]

    def _members(self, holes: Mask, catch_ups: Mask, start: int, stop: int) -> tuple[Mask, int]:
        """The columns that allow an estimate, and the row in which all of them have begun."""
        periods, policy = len(holes), self.history.missing
        known = ~holes & ~catch_ups
        begins = known.argmax(axis=0)
        if start:  # the first holes of an older asset are holes like any other
            begins[(self._last_priced[start - 1] >= 0) & (begins <= MOST_HOLES * periods)] = 0
        lacking = (holes & (np.arange(periods)[:, None] >= begins)).sum(axis=0)
        few = lacking <= np.maximum(MOST_HOLES * (periods - begins), 1)
        kept = np.asarray(~holes[-1] & (known.sum(axis=0) >= 2))
        if policy == "drop-assets":
            kept &= known.all(axis=0)
        elif policy == "keep-most":
            kept &= few
        first = 0
        if self.history.index is not None:
            if not few[-1] or stop - 1 - self._last_priced[stop - 1, -1] > MOST_LAG:
                raise InputError(
                    f"the index lacks too many values up to {self.history.date(stop - 1)}. Choose "
                    "another, or cut the file with --start and --end."
                )
            kept[-1], first = True, int(begins[-1])
        starts = np.sort(np.maximum(begins[: self.count][kept[: self.count]], first))
        if starts.size:
            cells = np.arange(1, len(starts) + 1) * (periods - starts)
            first = int(starts[::-1][cells[::-1].argmax() if policy == "keep-most" else 0])
        return kept & (begins <= first), first

    def _never_move(self, returns: Array) -> Mask:
        """Those too short to show a frozen run would pass for riskless assets."""
        still = np.asarray(~np.nan_to_num(returns[:, : self.count]).any(axis=0))
        for j in np.flatnonzero(still).tolist():
            still[j] = not is_cash(self.history.assets[j], returns[:, j])
        return still

    def _history_of(self, returns: Array, assets: Indices, rows: Indices) -> History:
        history = self.history
        return replace(
            history,
            returns=returns[:, : len(assets)],
            names=tuple(history.assets[j] for j in assets),
            index=None if history.index is None else returns[:, -1],
            dates=history.dates and tuple(history.dates[i] for i in rows),
            features=None if history.features is None else history.features.iloc[assets],
            missing=None,
            gaps=None,
        )
