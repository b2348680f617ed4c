"""Columns of a history that stand for cash, and not for a security."""

import re

import numpy as np

from foliobench.core.arrays import Array

_NAMES = re.compile(
    r"(?i)(.*[\W_])?(cash|money[\W_]?market|deposit|t-?bills?|risk[\W_]?(free|less))([\W_].*)?"
    r"|rf|usd|eur|gbp|chf|cad|aud|jpy|\$|€|£|(?-i:[A-Z]{3}XX)"
)
LARGEST_FALL = 1e-3  # more than a month of negative interest takes


def is_cash(name: object, returns: Array) -> bool:
    """Whether the column is named as cash and never falls, as the stock CASH does."""
    return bool(_NAMES.fullmatch(str(name).strip())) and not np.any(returns < -LARGEST_FALL)
