"""The built-in methods: one subpackage a track, one file a method."""
