"""Two commits timed in pairs on asv's cases: `make compare OLD=main NEW=HEAD`."""
