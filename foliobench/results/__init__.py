"""Stored rows: their format, the store, the audit and the best known values."""
