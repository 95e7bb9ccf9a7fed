"""Runs over files: which go where, what was done before, and the workers that do the rest."""
