"""One file, from its checks to its result. `rules.py` says what may be replaced."""
