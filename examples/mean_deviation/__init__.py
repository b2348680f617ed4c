"""The mean-deviation track, after Konno and Yamazaki, Management Science 37(5), 1991."""

import foliobench as fb

from .problem import MeanDeviation

TRACK = fb.Track("mean-deviation", MeanDeviation, default_method="linear-program", time_limit=10)
