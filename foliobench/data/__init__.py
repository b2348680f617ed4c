"""Where markets come from: the catalog, downloads, file formats and synthetic data."""
