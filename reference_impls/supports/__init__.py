"""What the cardinality and sparsest tracks share: both choose which assets to hold."""
