"""The way of one file: read, fit, apply, write."""
