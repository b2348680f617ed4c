"""Running methods: jobs, worker processes, the clock and the cluster."""
