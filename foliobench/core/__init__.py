"""Markets, instances, results, tracks and methods: what every other part builds on."""
