"""Edit metadata as bytes, so that whatever is not understood survives."""
