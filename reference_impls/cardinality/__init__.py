"""Methods for the cardinality track."""
