"""What a method lists in `supports` if it reads all of an instance's `constraints`."""

MANDATES = ("limits", "lower", "min_return")
