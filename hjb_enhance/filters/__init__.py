"""What depends on neighbouring pixels: local light, detail and TV."""
