"""Methods for the mean-variance track."""
