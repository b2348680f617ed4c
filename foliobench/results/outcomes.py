"""How a call can end."""

FEASIBLE, INFEASIBLE, NOT_RUN = "feasible", "infeasible", "not-run"
ERROR, NO_SOLUTION, CRASHED, LATE, MEMORY = "error", "no-solution", "crashed", "late", "memory"
