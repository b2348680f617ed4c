"""From suite files to recipes, and from recipes to instances."""
