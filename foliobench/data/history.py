"""A whole return history, from which windows are cut."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from foliobench.core.arrays import Array, Labels
from foliobench.core.errors import InputError
from foliobench.core.market import Market

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class History:
    """Simple returns, one row a period, oldest first."""

    returns: Array
    names: Labels | None = None
    index: Array | None = None
    dates: Labels | None = None
    periods_per_year: float | None = None
    features: "pd.DataFrame | None" = None

    @classmethod
    def of(cls, market: Market) -> "History":
        assert market.returns is not None
        described = market.names, market.index, market.dates, market.periods_per_year
        return cls(market.returns, *described, market.features)

    def cut(self, start: int, stop: int) -> "History":
        """Rows start to stop − 1."""
        if not 0 <= start < stop <= len(self.returns):
            raise InputError(
                f"Rows {start} to {stop} are not within the history's {len(self.returns)} periods."
            )
        return replace(
            self,
            returns=self.returns[start:stop],
            index=None if self.index is None else self.index[start:stop],
            dates=None if self.dates is None else self.dates[start:stop],
        )

    def market(
        self, start: int, stop: int, *, log: bool = False, earlier: Market | None = None
    ) -> Market:
        """The market of those rows, which knows nothing of the others."""
        part = self.cut(start, stop)
        convert = np.log1p if log else np.asarray
        return Market.from_returns(
            convert(part.returns),
            names=self.names,
            index=None if part.index is None else convert(part.index),
            dates=part.dates,
            periods_per_year=self.periods_per_year,
            features=self.features,
            earlier=earlier,
        )


def whole_market(data: History | Market) -> Market:
    return data.market(0, len(data.returns)) if isinstance(data, History) else data


def simple_returns(prices: Array) -> Array:
    return prices[1:] / prices[:-1] - 1.0
