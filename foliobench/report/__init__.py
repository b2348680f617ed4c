"""From stored rows to scores and pages. It needs no data and no solver."""
