"""The paper's method: solve on a chromaticity plane, and advect colours along the drift."""
