"""From a user's request to a verified portfolio, and backtests."""
