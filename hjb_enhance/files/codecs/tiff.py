"""TIFF, through tifffile. The tags are added afterwards, since it writes no EXIF directory."""

from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC

from hjb_enhance.arrays import Array
from hjb_enhance.files.codecs import jpeg, jpeg_segments, tiff_samples, tiff_tags
from hjb_enhance.files.codecs.tiff_samples import Layout
from hjb_enhance.files.metadata import exif
from hjb_enhance.files.metadata.ifd import TagFile
from hjb_enhance.files.picture import TRUNCATED, Frame, Picture, SizeCheck, UnsupportedError
from hjb_enhance.files.quality import DEFAULT_QUALITY

_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG)
_PREDICTED = (COMPRESSION.LZW, COMPRESSION.ADOBE_DEFLATE, COMPRESSION.ZSTD, COMPRESSION.LZMA)
_KEPT_COMPRESSIONS = (COMPRESSION.NONE, COMPRESSION.PACKBITS, *_PREDICTED)
_MAX_SAMPLE_VALUE, _NO_DATA = 281, 42113
_CLASSIC_LIMIT = 2**32 - 2**29


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    picture, tags = Picture("TIFF", []), TagFile(stream)
    stream.seek(0)
    with tifffile.TiffFile(stream) as tiff:
        pages = [page.aspage() for page in tiff.pages]
        # ImageJ and MetaMorph may describe a whole stack with one directory.
        stack = tiff.series[0] if len(pages) == 1 and (tiff.is_imagej or tiff.is_stk) else None
        if stack is not None:
            check_size(stack.size // pages[0].samplesperpixel)
        check_size(sum(page.imagewidth * page.imagelength * page.imagedepth for page in pages))
        inked = []
        for page in pages:
            tiff_samples.check_supported(page)
            ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
            directory, link = tags.read_directory(page.offset)
            unread = page is pages[-1] and tags.size >= link + 4 and tags.follow(link) >= tags.size
            if unread or (page.compression != COMPRESSION.NONE and max(ends) > tags.size):
                raise UnsupportedError(TRUNCATED)
            for plane in _planes(page, stack, stream):
                frame = tiff_samples.to_frame(page, plane, _layout(page, tags.order))
                frame.metadata = tiff_tags.read_metadata(tags, directory, picture)
                picture.frames.append(frame)
                inked.append(page.photometric == PHOTOMETRIC.SEPARATED)
        tiff_samples.finish_frames(picture.frames, inked)
        if pages:
            _read_encoding(pages[0], picture)
    if tags.damaged:
        picture.note("some of its tags are damaged, and were left out")
    return picture


def _planes(page: Any, stack: Any, stream: BinaryIO) -> Array:
    """Indexed [plane, y, x, sample]."""
    raw_ycbcr = page.photometric == PHOTOMETRIC.YCBCR and page.compression not in _JPEG
    if not raw_ycbcr and page.compression != COMPRESSION.OJPEG:
        with suppress(NotImplementedError):
            stored = (page if stack is None else stack).asarray(maxworkers=1)
            separate, _, height, width, contiguous = page.shaped
            stored = stored.reshape(-1, separate, page.imagedepth, height, width, contiguous)
            return np.moveaxis(stored, 1, -1).reshape(-1, height, width, separate * contiguous)
    return _through_libtiff(page, stream)[None]


def _through_libtiff(page: Any, stream: BinaryIO) -> Array:
    from PIL.TiffImagePlugin import TiffImageFile

    stream.seek(0)
    image = TiffImageFile(stream)
    image.seek(page.index)
    image.getexif()[exif.ORIENTATION] = 1  # or Pillow turns the picture as it loads
    if page.photometric in (PHOTOMETRIC.YCBCR, PHOTOMETRIC.RGB):
        return np.array(image.convert("RGB"))
    stored = np.atleast_3d(np.array(image))
    return ~stored if page.photometric == PHOTOMETRIC.MINISWHITE else stored


def _layout(page: Any, order: str) -> Layout:
    no_data = None
    with suppress(TypeError, ValueError):
        no_data = float(page.tags.valueof(_NO_DATA))
    tile = (page.tilelength, page.tilewidth) if page.is_tiled else None
    return Layout(order, page.compression, tile, int(page.subfiletype) & 3, no_data=no_data)


def _read_encoding(page: Any, picture: Picture) -> None:
    if page.compression in _JPEG:
        picture.lossy = True
        if page.jpegtables:
            tables = page.jpegtables[:-2] + jpeg_segments.join([(jpeg_segments.SCAN, b"")])
            picture.quality = jpeg.estimate_quality(jpeg_segments.split(tables)[0])
    pixels = picture.frames[0].pixels
    if pixels.dtype == np.uint16:
        top = int(np.max(page.tags.valueof(_MAX_SAMPLE_VALUE, 0)))
        if page.bitspersample != 16:
            picture.data_bits = 16
        elif 255 <= top < 65535 and not top & (top + 1) and pixels.max() <= top:
            picture.data_bits = top.bit_length()


def encode(picture: Picture, stream: BinaryIO) -> None:
    first = picture.frames[0]
    order = first.layout.order if first.layout else "<"
    if first.metadata.exif:
        order = exif.parse(first.metadata.exif, 0)[0].order
    big = sum(frame.pixels.nbytes for frame in picture.frames) > _CLASSIC_LIMIT
    with tifffile.TiffWriter(stream, byteorder=order, bigtiff=big) as writer:
        for frame in picture.frames:
            _write_page(writer, frame, picture)
    tags = TagFile(stream)
    link = tags.first_link
    offset = tags.follow(link)
    for frame in picture.frames:
        directory, old_link = tags.read_directory(offset)
        offset = tags.follow(old_link)
        if frame.metadata.exif and exif.parse(frame.metadata.exif, 0)[0].order != order:
            frame.metadata.exif = None
            picture.note("the EXIF of a later page could not be kept")
        directory |= tiff_tags.metadata_entries(tags, frame.metadata)
        new_offset, new_link = tags.append_directory(directory)
        tags.relink(link, new_offset)
        link = new_link


def _write_page(writer: Any, frame: Frame, picture: Picture) -> None:
    layout = frame.layout or Layout()
    stored, options = tiff_samples.from_frame(frame, layout)
    compression = layout.compression
    plain = options["photometric"] in (PHOTOMETRIC.RGB, PHOTOMETRIC.MINISBLACK)
    if (
        compression in _JPEG
        and plain
        and stored.dtype == np.uint8
        and not options.get("extrasamples")
    ):
        compression = COMPRESSION.JPEG
        options["compressionargs"] = {"level": picture.quality or DEFAULT_QUALITY}
    elif compression not in _KEPT_COMPRESSIONS:
        compression = COMPRESSION.ADOBE_DEFLATE
    writer.write(
        stored,
        compression=compression,
        predictor=compression in _PREDICTED and plain and stored.dtype.str[1:] in ("u1", "u2"),
        tile=layout.tile,
        subfiletype=layout.subfile_type,
        # ImageJ reads an uncompressed stack as one block.
        contiguous=compression == COMPRESSION.NONE and _is_uniform_stack(picture),
        metadata=None,
        software=False,
        maxworkers=1,
        **options,
    )


def _is_uniform_stack(picture: Picture) -> bool:
    first, last = picture.frames[0], picture.frames[-1]
    description = dict(first.metadata.technical).get(270)
    from_imagej = description is not None and description.value.startswith(b"ImageJ=")
    return from_imagej and first.indices is None and first.pixels.shape == last.pixels.shape
