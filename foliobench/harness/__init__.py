"""Running methods on suites, and keeping what happened."""
