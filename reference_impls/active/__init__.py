"""Methods for the active track."""
