"""Benchmarks for asv, made from the registry, and the comparison of two commits on them."""

import os

# asv installs a commit again for every round, which would throw its compiled kernels away.
if "ASV_ENV_DIR" in os.environ and "ASV_COMMIT" in os.environ:
    os.environ["NUMBA_CACHE_DIR"] = os.path.join(
        os.environ["ASV_ENV_DIR"], "kernels", os.environ["ASV_COMMIT"]
    )
