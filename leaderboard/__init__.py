"""The templates of the site, shipped as `foliobench.leaderboard`."""
