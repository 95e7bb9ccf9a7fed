"""Camera raw, developed by LibRaw through rawpy. It is never written."""

import io
import os
import re
import tempfile
import threading
from contextlib import suppress
from typing import Any, BinaryIO

from hjb_enhance.files.codecs import Codec, raw_tags
from hjb_enhance.files.formats import RAW
from hjb_enhance.files.metadata import stale
from hjb_enhance.files.picture import TRUNCATED, Frame, Picture, SizeCheck, UnsupportedError

_SRGB_CURVE = (2.4, 12.92)
# From LibRaw's code for how it turns a picture.
_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)
_COMPLAINT = re.compile(rb"unknown file: (?:Unexpected end of file|data corrupted at \d+)\r?\n")
_STANDARD_ERROR, _STANDARD_ERROR_LOCK = 2, threading.Lock()


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    try:
        import rawpy
    except ImportError:
        hint = 'camera raw needs the raw extra: run pip install ".[raw]" in the hjb-enhance folder'
        raise UnsupportedError(hint) from None
    data = stream.read()
    picture = Picture(RAW.name, [], data_bits=16)
    try:
        with rawpy.RawPy() as raw:
            raw.open_buffer(io.BytesIO(data))
            sizes = raw.sizes
            check_size(max(sizes.raw_width * sizes.raw_height, sizes.width * sizes.height))
            raw_tags.check_whole(data)
            if not _unpack(raw):
                picture.note("its sensor data is partly damaged; look at the result")
            metadata = raw_tags.read_metadata(data, raw, _preview(raw), picture)
            # LibRaw's own brightening would burn out highlights, and turn night into day.
            pixels = raw.postprocess(
                use_camera_wb=True, no_auto_bright=True, output_bps=16, gamma=_SRGB_CURVE
            )
    except rawpy.LibRawFileUnsupportedError:
        raise UnsupportedError("this kind of camera raw file cannot be developed") from None
    except (rawpy.LibRawIOError, rawpy.LibRawDataError) as error:
        raise UnsupportedError(TRUNCATED) from error
    stale.after_turning(metadata, _ORIENTATIONS[sizes.flip & 7], pixels.shape, picture)
    picture.frames.append(Frame(pixels, metadata))
    return picture


def _unpack(raw: Any) -> bool:
    """Whether the data was sound. LibRaw says that it is not only by printing to standard error."""
    with _STANDARD_ERROR_LOCK, tempfile.TemporaryFile() as log:
        try:
            usual = os.dup(_STANDARD_ERROR)
        except OSError:  # a program without a console
            raw.unpack()
            return True
        os.dup2(log.fileno(), _STANDARD_ERROR)
        try:
            raw.unpack()
        finally:
            os.dup2(usual, _STANDARD_ERROR)
            os.close(usual)
            log.seek(0)
            others, complaints = _COMPLAINT.subn(b"", log.read())
            if others:  # another thread's
                os.write(_STANDARD_ERROR, others)
    return not complaints


def _preview(raw: Any) -> bytes:
    """The camera's own JPEG, which often has the EXIF."""
    import rawpy

    with suppress(rawpy.LibRawNonFatalError, NotImplementedError):
        raw.unpack_thumb()
        preview = raw.dcraw_make_mem_thumb()
        if preview.format == rawpy.ThumbFormat.JPEG:
            return preview.data
    return b""


CODEC = Codec(decode)
