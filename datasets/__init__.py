"""The data catalog, the suites and the bundled sample, shipped as `foliobench.datasets`."""
