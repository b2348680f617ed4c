"""Methods for the scenario-filter track."""
