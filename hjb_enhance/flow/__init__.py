"""Arrays in, arrays out: the presets, the fitted colour map and the stages after it."""
