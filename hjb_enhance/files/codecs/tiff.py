"""TIFF, through tifffile. The tags are added afterwards, since it writes no EXIF directory."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC

from hjb_enhance.arrays import Array
from hjb_enhance.files.codecs import (
    Codec,
    jpeg,
    jpeg_segments,
    tiff_absent,
    tiff_pages,
    tiff_samples,
    tiff_tags,
)
from hjb_enhance.files.codecs.tiff_samples import Layout
from hjb_enhance.files.metadata import exif, maker_notes
from hjb_enhance.files.metadata.ifd import EXIF, LONG, Directory, TagFile, children_of
from hjb_enhance.files.picture import Frame, Picture, SizeCheck, UnsupportedError
from hjb_enhance.files.quality import DEFAULT_QUALITY
from hjb_enhance.pixels.strips import allowed_threads

_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG)
_PREDICTED = (COMPRESSION.LZW, COMPRESSION.ADOBE_DEFLATE, COMPRESSION.ZSTD, COMPRESSION.LZMA)
_KEPT_COMPRESSIONS = (COMPRESSION.NONE, COMPRESSION.PACKBITS, *_PREDICTED)
_SUBFILE_TYPE, _MAX_SAMPLE_VALUE = 254, 281
# Classic TIFF ends at 4 GB. The margin is for tags, and for data that grows when compressed.
_CLASSIC_LIMIT = 2**32 - 2**29
_JPEG_SAMPLING = {"444": (1, 1), "422": (2, 1), "440": (1, 1)}
_LONGEST_HEADER = 16


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    picture, tags = Picture("TIFF", []), TagFile(stream)
    stream.seek(0)
    # An OME file may name others, which are not ours to open.
    with tifffile.TiffFile(stream, _multifile=False) as tiff:
        chain = tiff_pages.chain_of(tiff, tags)
        pages = [tiff_pages.full_size(page) for page in chain]
        for page in pages:
            tiff_pages.check_dimensions(page)
        # ImageJ and MetaMorph may describe a whole stack with one directory.
        stack = tiff.series[0] if len(pages) == 1 and (tiff.is_imagej or tiff.is_stk) else None
        _check_pages(pages, stack, tags.size, check_size)
        is_cmyk = []
        for number, mask in tiff_pages.masks_of(pages, picture).items():
            page = pages[number]
            layout = _layout(page, pages[0], tags.order)
            if mask is not None:
                stored = _planes(mask, None, stream)[0]
                layout = replace(layout, mask=stored, mask_photometric=mask.photometric)
            directory, _ = tags.read_directory(chain[number].offset)
            if page is not chain[number]:
                directory = tiff_tags.for_full_size(directory, tags.read_directory(page.offset)[0])
            metadata = tiff_tags.read_metadata(tags, directory, picture)
            for plane in _planes(page, stack, stream):
                frame = tiff_samples.to_frame(page, plane, layout)
                frame.metadata = replace(metadata)
                picture.frames.append(frame)
                is_cmyk.append(page.photometric == PHOTOMETRIC.SEPARATED)
        if tiff.is_micromanager or (tiff.is_scanimage and tiff.is_bigtiff):
            picture.lose("the microscope's own header and index")
        tiff_pages.number_channels(tiff, picture.frames)
        tiff_samples.finish_frames(picture.frames, is_cmyk)
        tiff_pages.put_main_first(picture)
        main_page = next((page for page in pages if not page.is_reduced), pages[0])
        if main_page.compression in _JPEG:
            _read_jpeg_settings(main_page, picture, stream)
        picture.data_bits = _data_bits(main_page, picture.frames[0].pixels)
    if tags.damaged:
        picture.note("some of its tags are damaged, and were left out")
    return picture


def _check_pages(pages: list[Any], stack: Any, file_size: int, check_size: SizeCheck) -> None:
    """Refuse what is too large, unsupported or cut short, before anything is decoded."""
    if stack is not None:
        check_size(stack.size // pages[0].samplesperpixel)
    check_size(sum(page.imagewidth * page.imagelength * page.imagedepth for page in pages))
    for page in pages:
        tiff_samples.check_supported(page)
        tiff_pages.check_whole(page, file_size, check_size)


def _planes(page: Any, stack: Any, stream: BinaryIO) -> Array:
    """The samples of a page, or of the whole `stack`, indexed [plane, y, x, sample]."""
    raw_ycbcr = page.photometric == PHOTOMETRIC.YCBCR and page.compression not in _JPEG
    if not raw_ycbcr and page.compression != COMPRESSION.OJPEG:
        with suppress(NotImplementedError):
            stored = (page if stack is None else stack).asarray(maxworkers=allowed_threads())
            separate, _, height, width, contiguous = page.shaped
            stored = stored.reshape(-1, separate, page.imagedepth, height, width, contiguous)
            return np.moveaxis(stored, 1, -1).reshape(-1, height, width, separate * contiguous)
    return _through_libtiff(page, stream)[None]


def _through_libtiff(page: Any, stream: BinaryIO) -> Array:
    """For what tifffile cannot decode: plain YCbCr, old JPEG and a few rare compressions."""
    from PIL.TiffImagePlugin import TiffImageFile

    stream.seek(0)
    image = TiffImageFile(stream)
    image.seek(page.index)
    image.getexif()[exif.ORIENTATION] = 1  # or Pillow turns the picture as it loads
    if page.photometric in (PHOTOMETRIC.YCBCR, PHOTOMETRIC.RGB):
        return np.array(image.convert("RGB"))
    stored = np.atleast_3d(np.array(image))
    return ~stored if page.photometric == PHOTOMETRIC.MINISWHITE else stored


def _layout(page: Any, first: Any, order: str) -> Layout:
    # Older GDAL states no-data for the picture, but not again for its reduced copies.
    no_data = tiff_absent.no_data_of(first if page.is_reduced else page)
    tile = (page.tilelength, page.tilewidth) if page.is_tiled else None
    return Layout(
        order,
        page.compression,
        tile,
        subfile_type=int(page.subfiletype) & (tiff_pages.IS_REDUCED | tiff_pages.IS_PAGE),
        no_data=no_data,
        jpeg_in_rgb=page.photometric == PHOTOMETRIC.RGB,
    )


def _read_jpeg_settings(page: Any, picture: Picture, stream: BinaryIO) -> None:
    """Set the picture's quality and subsampling from the page's first strip or tile."""
    picture.lossy = True
    stream.seek(page.dataoffsets[0])
    start = stream.read(min(page.databytecounts[0], 1 << 16))
    with suppress(UnsupportedError, IndexError, ZeroDivisionError):  # old JPEG has no headers
        # The tables are a JPEG of their own. Its end marker and the strip's start marker go.
        tables = page.jpegtables[:-2] if page.jpegtables else jpeg_segments.START
        segments = jpeg_segments.split(tables + start[2:])[0]
        picture.quality = jpeg.estimate_quality(segments)
        picture.subsampling = jpeg.subsampling_in(segments)
        picture.lossy = picture.quality is not None


def _data_bits(page: Any, pixels: Array) -> int | None:
    """How many bits of 16-bit `pixels` are in use, if the tags tell."""
    if pixels.dtype != np.uint16:
        return None
    if page.bitspersample != 16:  # they have been scaled up
        return 16
    top = int(np.max(page.tags.valueof(_MAX_SAMPLE_VALUE, 0)))
    bits = top.bit_length()
    is_a_depth = 8 <= bits < 16 and top == 2**bits - 1
    return bits if is_a_depth and pixels.max() <= top else None


def encode(picture: Picture, stream: BinaryIO) -> None:
    first = picture.frames[0]
    order = first.layout.order if first.layout else "<"
    if first.metadata.exif:
        order = exif.parse(first.metadata.exif, 0)[0].order
    needs_bigtiff = sum(frame.pixels.nbytes for frame in picture.frames) > _CLASSIC_LIMIT
    frames = picture.frames_as_stored
    with tifffile.TiffWriter(stream, byteorder=order, bigtiff=needs_bigtiff) as writer:
        if (block := first.metadata.exif) and _has_maker_note(block):
            # Both count from a TIFF header, so at the file's start the note's offsets stay true.
            writer.filehandle.write(bytes(_LONGEST_HEADER - writer.filehandle.tell()))
            writer.filehandle.write(block[_LONGEST_HEADER:])
        for frame in frames:
            _write_page(writer, frame, picture)
            if frame.layout and frame.layout.mask is not None:
                _write_mask(writer, frame.layout)
    tags = TagFile(stream)
    # Each page's directory is written again at the end, with our tags added.
    link = tags.first_link
    offset = tags.follow(link)
    for entries in _page_entries(tags, frames, picture):
        directory, old_link = tags.read_directory(offset)
        offset = tags.follow(old_link)
        new_offset, new_link = tags.append_directory(directory | entries)
        tags.relink(link, new_offset)
        link = new_link


def _page_entries(tags: TagFile, frames: list[Frame], picture: Picture) -> Iterator[Directory]:
    """The tags to add to each page that was written."""
    for frame in frames:
        if frame.metadata.exif and exif.parse(frame.metadata.exif, 0)[0].order != tags.order:
            frame.metadata.exif = None
            picture.lose("the EXIF of a later page")
        yield tiff_tags.metadata_entries(tags, frame.metadata, picture)
        if (layout := frame.layout) and layout.mask is not None:
            yield {
                _SUBFILE_TYPE: tags.number(layout.subfile_type | tiff_pages.IS_MASK, LONG),
                tiff_tags.PHOTOMETRIC: tags.number(layout.mask_photometric),
            }


def _has_maker_note(block: bytes) -> bool:
    return maker_notes.TAG in children_of(exif.parse(block)[1], EXIF)


def _write_mask(writer: Any, layout: Layout) -> None:
    """As plain grey, since tifffile takes only 1-bit masks. Its tags are put right afterwards."""
    assert layout.mask is not None
    writer.write(
        layout.mask[..., 0],
        photometric=PHOTOMETRIC.MINISBLACK,
        compression=COMPRESSION.ADOBE_DEFLATE,
        tile=layout.tile,
        metadata=None,
        software=False,
        maxworkers=allowed_threads(),
    )


def _write_page(writer: Any, frame: Frame, picture: Picture) -> None:
    layout = frame.layout or Layout()
    stored, options = tiff_samples.from_frame(frame, layout)
    compression = layout.compression
    is_rgb_or_grey = options["photometric"] in (PHOTOMETRIC.RGB, PHOTOMETRIC.MINISBLACK)
    # Lossy coding would blur the line between data and no-data.
    can_be_lossy = picture.lossy and layout.no_data is None and not options.get("extrasamples")
    if compression in _JPEG and is_rgb_or_grey and can_be_lossy and stored.dtype == np.uint8:
        compression = COMPRESSION.JPEG
        options["compressionargs"] = {"level": picture.quality or DEFAULT_QUALITY}
        if stored.ndim == 3:
            options["subsampling"] = _JPEG_SAMPLING.get(picture.subsampling or "", (2, 2))
            if layout.jpeg_in_rgb:
                options["compressionargs"]["outcolorspace"] = "RGB"
                options["subsampling"] = (1, 1)
    elif compression not in _KEPT_COMPRESSIONS:
        compression = COMPRESSION.ADOBE_DEFLATE
    is_8_or_16_bit = stored.dtype.kind == "u" and stored.itemsize <= 2
    writer.write(
        stored,
        compression=compression,
        predictor=compression in _PREDICTED and is_rgb_or_grey and is_8_or_16_bit,
        tile=layout.tile,
        subfiletype=layout.subfile_type,
        # ImageJ reads an uncompressed stack as one block.
        contiguous=compression == COMPRESSION.NONE and _is_uniform_stack(picture),
        metadata=None,
        software=False,
        maxworkers=allowed_threads(),
        **options,
    )


def _is_uniform_stack(picture: Picture) -> bool:
    first, last = picture.frames[0], picture.frames[-1]
    description = first.metadata.technical_value(tiff_tags.DESCRIPTION)
    from_imagej = description is not None and description.value.startswith(b"ImageJ=")
    return from_imagej and first.indices is None and first.pixels.shape == last.pixels.shape


CODEC = Codec(decode, encode)
