"""The methods that the quality benchmark and the gallery compare, on 8-bit RGB arrays."""

import shutil
import subprocess
from collections.abc import Callable
from functools import partial

import cv2
import numpy as np
from PIL import Image, ImageOps

import hjb_enhance as hjb


def imagemagick(rgb: np.ndarray) -> np.ndarray:
    size = f"{rgb.shape[1]}x{rgb.shape[0]}"
    command = [shutil.which("magick") or "convert", "-size", size, "-depth", "8", "rgb:-"]
    raw = subprocess.check_output([*command, "-normalize", "rgb:-"], input=rgb.tobytes())
    return np.frombuffer(raw, np.uint8).reshape(rgb.shape)


def pillow(rgb: np.ndarray) -> np.ndarray:
    return np.asarray(ImageOps.autocontrast(Image.fromarray(rgb), cutoff=0.5))


def opencv(rgb: np.ndarray) -> np.ndarray:
    lightness, *chroma = cv2.split(cv2.cvtColor(rgb, cv2.COLOR_RGB2LAB))
    equalised = cv2.createCLAHE(clipLimit=2).apply(lightness)
    return cv2.cvtColor(cv2.merge([equalised, *chroma]), cv2.COLOR_LAB2RGB)


METHODS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "Unchanged": np.asarray,
    "Histogram equalisation": hjb.baselines.equalize_histogram,
    "OpenCV CLAHE": opencv,
    "Pillow autocontrast": pillow,
    "ImageMagick -normalize": imagemagick,
    "hjb-enhance": hjb.enhance,
    "--auto": partial(hjb.enhance, auto=True),
    "--time 0": partial(hjb.enhance, time=0),
    "--local 1": partial(hjb.enhance, local=1),
    "--detail 1": partial(hjb.enhance, detail=1),
    "--white-balance": partial(hjb.enhance, white_balance=True),
    "--preset paper": partial(hjb.enhance, preset="paper"),
}
