"""The fitted colour map: what a picture needs, and the two presets."""
