"""Camera raw, developed by LibRaw through rawpy. It is never written."""

import errno
import io
import os
import re
import tempfile
import threading
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files.codecs import Codec, raw_tags
from hjb_enhance.files.codecs.raw_dng import Dng
from hjb_enhance.files.formats import RAW
from hjb_enhance.files.metadata import stale
from hjb_enhance.files.orientation import upright
from hjb_enhance.files.picture import TRUNCATED, Frame, Picture, SizeCheck, UnsupportedError

# The exponent, and the slope near black.
_SRGB_CURVE = (2.4, 12.92)
# The EXIF orientation for each of LibRaw's `flip` codes.
_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)
# A maker's white level that would cost more of the range than this is not believed.
_LOWEST_WHITE = 0.75
_DAMAGE_MESSAGE = re.compile(
    rb"unknown file: (?:Unexpected end of file|data corrupted at \d+)\r?\n"
)
_STANDARD_ERROR = 2
_STANDARD_ERROR_LOCK = threading.Lock()


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    try:
        import rawpy
    except ModuleNotFoundError:
        hint = 'camera raw needs the raw extra: run pip install ".[raw]" in the hjb-enhance folder'
        raise UnsupportedError(hint) from None
    try:
        with rawpy.RawPy() as raw:
            return _read(raw, stream.read(), check_size)
    except rawpy.LibRawFileUnsupportedError:
        raise UnsupportedError("this kind of camera raw file cannot be developed") from None
    except rawpy.LibRawTooBigError:
        raise UnsupportedError("its sensor data is too large for LibRaw") from None
    except (rawpy.LibRawIOError, rawpy.LibRawDataError) as error:
        raise UnsupportedError(TRUNCATED) from error
    except (rawpy.LibRawUnsufficientMemoryError, rawpy.LibRawMemPoolOverflowError) as error:
        raise MemoryError from error
    except OSError as error:
        # rawpy passes the number and its text as one argument, so `errno` is not set.
        if error.args == ((errno.ENOMEM, os.strerror(errno.ENOMEM)),):
            raise MemoryError from error
        raise


def _read(raw: Any, data: bytes, check_size: SizeCheck) -> Picture:
    picture = Picture(RAW.name, [], data_bits=16)
    raw.open_buffer(io.BytesIO(data))
    sizes = raw.sizes
    check_size(max(sizes.raw_width * sizes.raw_height, sizes.width * sizes.height))
    raw_tags.check_whole(data)
    if not _unpack(raw):
        picture.note("its sensor data is partly damaged; look at the result")
    metadata = raw_tags.read_metadata(data, raw, _preview(raw), picture)
    if dng := Dng.of(data):
        dng.apply_opcodes(raw, picture)
    pixels = _develop(raw)
    raw.close()  # frees LibRaw's buffers before the picture is copied
    if dng:
        pixels = dng.cropped(pixels, sizes)
    orientation = _ORIENTATIONS[sizes.flip & 7]
    pixels = np.ascontiguousarray(upright(pixels, orientation))
    stale.after_turning(metadata, orientation, pixels.shape, picture)
    picture.frames.append(Frame(pixels, metadata))
    return picture


def _develop(raw: Any) -> Array:
    """16-bit sRGB, not yet turned upright.

    No setting depends on what the picture shows, or the frames of a time-lapse would flicker.
    """
    return raw.postprocess(
        # If the camera recorded no white balance, LibRaw would guess one. Daylight is used then.
        use_camera_wb=raw.camera_whitebalance[0] > 0,
        # LibRaw's own brightening would burn out highlights, and turn night into day.
        no_auto_bright=True,
        # It would also lower the white level to each frame's brightest sample.
        adjust_maximum_thr=0,
        user_sat=_makers_white_level(raw),
        output_bps=16,
        gamma=_SRGB_CURVE,
        user_flip=0,
    )


def _makers_white_level(raw: Any) -> int | None:
    """Where the file says that the sensor saturates, counted from black. None is LibRaw's level.

    That is too high for some cameras, whose burnt-out highlights would then be pink.
    """
    black = min(raw.black_level_per_channel[: raw.num_colors])
    stated = [level for level in raw.camera_white_level_per_channel or () if level > 0]
    makers, libraws = min(stated, default=0) - black, raw.white_level - black
    return makers if _LOWEST_WHITE * libraws <= makers < libraws else None


def _unpack(raw: Any) -> bool:
    """Decode the sensor's data, and return whether it was intact.

    LibRaw reports damage only by printing to standard error, so that is captured meanwhile.
    """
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
            from_other_threads, damage_reports = _DAMAGE_MESSAGE.subn(b"", log.read())
            if from_other_threads:
                os.write(_STANDARD_ERROR, from_other_threads)
    return damage_reports == 0


def _preview(raw: Any) -> bytes:
    """The camera's own JPEG, which often has the EXIF. Empty if there is none."""
    import rawpy

    with suppress(rawpy.LibRawNonFatalError, NotImplementedError):
        raw.unpack_thumb()
        preview = raw.dcraw_make_mem_thumb()
        if preview.format == rawpy.ThumbFormat.JPEG:
            return preview.data
    return b""


CODEC = Codec(decode)
