"""BMP, through Pillow, whose writer drops alpha; imagecodecs' keeps it."""

from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL import Image
from PIL.BmpImagePlugin import BmpImageFile

from hjb_enhance.files import samples
from hjb_enhance.files.picture import Picture, SizeCheck
from hjb_enhance.pixels.layout import as_rgb, has_alpha
from hjb_enhance.pixels.pillow_images import image_of

_DEFAULT_DPI = (96.0, 96.0)


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    image = BmpImageFile(stream)
    check_size(image.width * image.height)
    picture = Picture("BMP", samples.frames_of(image))
    if all(dpi := image.info.get("dpi", (0, 0))):
        picture.frames[0].metadata.dpi = dpi
    return picture


def encode(picture: Picture, stream: BinaryIO) -> None:
    (frame,) = picture.frames
    dpi = frame.metadata.dpi or _DEFAULT_DPI
    if has_alpha(frame.pixels):
        pixels = np.ascontiguousarray(as_rgb(frame.pixels))
        stream.write(imagecodecs.bmp_encode(pixels, ppm=round(dpi[0] / 0.0254)))
        return
    palette = samples.palette_of(frame)
    if frame.bilevel:
        image = Image.fromarray(samples.bits_of(frame))
    elif frame.indices is not None and palette is not None and len(palette) <= 256:
        image = samples.indexed_image(frame.indices, palette)
    else:
        image = image_of(frame.pixels)
    image.save(stream, "BMP", dpi=dpi)
