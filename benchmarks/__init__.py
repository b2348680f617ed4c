"""Benchmarks for asv, made from the registry."""
