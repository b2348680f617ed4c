"""A suite sets the target return and limits as on the mean-variance track."""

from foliobench.tracks.mean_variance.rules import RULES

__all__ = ["RULES"]
