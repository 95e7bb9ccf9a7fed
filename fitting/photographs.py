"""The photographs that are fitted on, with their faces, and crops of them."""

import csv
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from canvas import HEIGHT, SHAPE, WIDTH, X, Y
from numpy.random import Generator
from PIL import Image, ImageOps

_LONGEST_SIDE = 512
# A picture with no face, and this share of pixels equal to their neighbour, is a chart or drawing.
_FLAT_IN_A_GRAPHIC = 0.6
# A portrait has a face at least this wide, as a share of the picture. A close-up needs the pixels.
_PORTRAIT_FACE, _CLOSE_UP_PIXELS = 0.22, 36


class Box(NamedTuple):
    """As shares of a picture's width and height."""

    left: float
    top: float
    right: float
    bottom: float

    def distance(self) -> np.ndarray:
        """How far each pixel is from the box's centre; its inscribed ellipse is at 1."""
        across = (2 * X - self.left - self.right) / (self.right - self.left)
        down = (2 * Y - self.top - self.bottom) / (self.bottom - self.top)
        return np.hypot(across, down)


class Photograph(NamedTuple):
    pixels: np.ndarray
    faces: list[Box]

    @property
    def widest_face(self) -> float:
        return max((face.right - face.left for face in self.faces), default=0)


class Crop(NamedTuple):
    picture: np.ndarray
    faces: list[Box]


@dataclass(frozen=True)
class Library:
    scenes: list[Photograph]
    portraits: list[Photograph]
    people_in_scenes: list[Photograph]
    """The scenes whose faces are large enough for a close-up."""
    graphics: list[Photograph]

    @staticmethod
    def of(photographs: list[Photograph]) -> "Library":
        library = Library([], [], [], [])
        for photograph in photographs:
            pixels = photograph.pixels
            flat = (pixels[:, 1:] == pixels[:, :-1]).all(axis=-1).mean()
            if photograph.widest_face >= _PORTRAIT_FACE:
                library.portraits.append(photograph)
            elif flat > _FLAT_IN_A_GRAPHIC and not photograph.faces:
                library.graphics.append(photograph)
            else:
                library.scenes.append(photograph)
                if photograph.widest_face * pixels.shape[1] >= _CLOSE_UP_PIXELS:
                    library.people_in_scenes.append(photograph)
        return library

    def scene(self, random: Generator, least: float = 0.6, most: float = 1.25) -> Crop:
        """A crop whose sides are between these shares of a scene's."""
        return crop(_any_of(self.scenes, random), random, random.uniform(least, most))

    def portrait(self, random: Generator) -> Crop:
        if random.random() < 0.8:
            photograph = _any_of(self.portraits, random)
            if photograph.widest_face > 0.5 or random.random() < 0.5:
                return crop(photograph, random, random.uniform(0.8, 1.2))
        else:
            photograph = _any_of(self.people_in_scenes, random)
        return close_up(photograph, random)

    def person(self, random: Generator) -> Crop:
        """The whole of a picture whose widest face is neither tiny nor fills it."""
        while True:
            photograph = _any_of(self.people_in_scenes + self.portraits, random)
            if photograph.widest_face < 0.45:
                return _cut(photograph, Box(0, 0, 1, 1))


def load_photographs(folder: Path) -> list[Photograph]:
    """All pictures below a folder. Its faces.tsv lists: file, left, top, right, bottom."""
    faces = defaultdict(list)
    with open(folder / "faces.tsv", encoding="utf-8", newline="") as listing:
        for row in csv.DictReader(listing, delimiter="\t"):
            faces[row["file"]].append(Box(*(float(row[side]) for side in Box._fields)))
    photographs = []
    for path in sorted(folder.rglob("*")):
        if path.suffix.lower() in Image.registered_extensions():
            with Image.open(path) as image:
                shown = ImageOps.exif_transpose(image).convert("RGB")
            shown.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
            name = path.relative_to(folder).as_posix()
            photographs.append(Photograph(np.array(shown), faces[name]))
    return photographs


def crop(photograph: Photograph, random: Generator, scale: float) -> Crop:
    width, height = np.minimum(scale * random.uniform(0.85, 1.2, 2), 1)
    left, top = random.uniform(0, (1 - width, 1 - height))
    return _cut(photograph, Box(left, top, left + width, top + height))


def close_up(photograph: Photograph, random: Generator) -> Crop:
    face = max(photograph.faces, key=lambda box: box.right - box.left)
    margins = random.uniform(0.05, 0.7) * random.uniform(0.6, 1.4, 4) * (-1, -1, 1, 1)
    size = (face.right - face.left, face.bottom - face.top) * 2
    return _cut(photograph, Box(*np.clip(face + margins * size, 0, 1)))


def face_mask(faces: list[Box]) -> np.ndarray:
    """(HEIGHT, WIDTH): the middle of each face, which is skin and not hair or backdrop."""
    mask = np.zeros(SHAPE, bool)
    for face in faces:
        mask |= face.distance()[..., 0] < 0.8
    return mask


def _cut(photograph: Photograph, window: Box) -> Crop:
    """Pixels are picked and not averaged, as the package's sample picks them."""
    height, width = photograph.pixels.shape[:2]
    rows = np.linspace(window.top * height, window.bottom * height, HEIGHT, endpoint=False)
    columns = np.linspace(window.left * width, window.right * width, WIDTH, endpoint=False)
    picked = photograph.pixels[rows.astype(int)].take(columns.astype(int), axis=1)
    origin = np.array([window.left, window.top] * 2)
    size = np.array([window.right - window.left, window.bottom - window.top] * 2)
    faces = [Box(*((face - origin) / size).tolist()) for face in photograph.faces]
    return Crop(picked * np.float32(1 / 255), faces)


def _any_of(photographs: list[Photograph], random: Generator) -> Photograph:
    return photographs[random.integers(len(photographs))]
