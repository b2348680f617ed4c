"""Methods for the frontier track."""
