"""What depends on neighbouring pixels: local light, detail, denoising and TV."""
