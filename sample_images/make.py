"""Write the sample images from the photographs that ship with scikit-image."""

from pathlib import Path

import numpy as np
from PIL import Image
from skimage import data

SAMPLES = {
    "coffee-faded.jpg": 0.27 + 0.45 * (data.coffee() / 255),
    "astronaut-dark.jpg": 0.25 * (data.astronaut() / 255),
    "cat.jpg": data.chelsea() / 255,
    "rocket.jpg": data.rocket() / 255,
    "handwriting.png": data.text() / 255,
}

for name, picture in SAMPLES.items():
    image = Image.fromarray(np.rint(picture * 255).astype(np.uint8))
    image.save(Path(__file__).with_name(name), quality=95, subsampling="4:4:4", optimize=True)
