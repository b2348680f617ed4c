"""The problems that methods compete on, one folder each. The engine knows none by name."""
