"""Methods for the sparsest track."""
