"""Damage the tests' own files at random. Each must give a picture or one FileError.

    PYTHONPATH=tests python -m files.fuzz COUNT [FIRST]

Input number N is the same in every run. One that fails is saved as fuzz-N in the working folder.
"""

import faulthandler
import io
import random
import resource
import struct
import sys
import time
import warnings
import zlib
from collections import Counter
from pathlib import Path

import imagecodecs
import numpy as np
from files import builders as build
from files import phone_builders as phones
from helpers import dull, with_alpha
from PIL import Image

from hjb_enhance.errors import FileError
from hjb_enhance.files.read import read_stream
from hjb_enhance.files.write import write_stream

SECONDS, MEMORY, PIXELS = 5, 2 << 30, 200_000
NUMBERS = (0, 1, 2, 7, 8, 16, 127, 128, 255, 256, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1)
MISTAKES = (AssertionError, AttributeError, LookupError, StopIteration, TypeError)
TARGETS = (None, None, ".jpg", ".png", ".tif", ".webp", ".gif", ".ppm")


def originals():
    small, profile = dull(24, 16), imagecodecs.cms_profile("adobergb")
    profile = profile[:24] + bytes(12) + profile[36:]  # its date would differ between runs
    block, packet = build.exif_with_maker_note(6), build.xmp_packet('tiff:Orientation="6"')
    tagged = {"exif": b"Exif\0\0" + block, "xmp": packet, "icc_profile": profile}
    moving = {"save_all": True, "append_images": [Image.fromarray(small + 9)], "duration": 50}
    clear, stack = with_alpha(small), np.moveaxis(small, 2, 0)
    resources = (
        b"Photoshop 3.0\0" + struct.pack(">4sHHI", b"8BIM", 0x404, 0, 6) + b"\x1c\2\x74\0\1x"
    )
    long_xmp = build.tiff_with((700, 1, len(build.long_xmp()), build.long_xmp()), pixels=small)
    still = build.coded("JPEG", small, **tagged)
    return [
        still,
        converted(still, ".tif"),
        converted(long_xmp, ".jpg"),
        converted(build.jpeg_with((0xED, resources), pixels=small), ".png"),
        build.jpeg_with((0xED, resources), (0xE7, b"mine"), pixels=small, progressive=True),
        build.coded("JPEG", small, restart_marker_rows=1)[:-2] + build.samsung_trailer(b"12"),
        build.stereo_pair(),
        build.png_with((b"gAMA", (10**5).to_bytes(4)), (b"bKGD", bytes(6)), pixels=small),
        build.png_with((b"cICP", b"\x0c\x0d\0\1"), (b"eXIf", block), pixels=small),
        build.apng((clear, 0, 0, 0, 0), (clear[:8, :8], 4, 4, 2, 1), (clear, 0, 0, 1, 1)),
        build.masked_tiff(small, small[..., 0] > 120),
        build.tiff_with(
            (42113, "s", 0, "90"), pixels=small.astype("i2"), tile=(16, 16), photometric=2
        ),
        build.tiff_with(pixels=small, compression="lzw", bigtiff=True, byteorder=">"),
        build.tiff_with(pixels=stack, imagej=True, metadata={"Ranges": (0.0, 9.0) * 3}),
        build.coded("WEBP", clear, **tagged),
        build.coded("WEBP", small, **moving),
        build.coded("AVIF", clear, **tagged),
        build.coded("AVIF", small, **moving),
        build.avif_with(b"clap", struct.pack(">8I", 8, 1, 8, 1, 0, 1, 0, 1), True, pixels=small),
        build.coded("HEIF", clear, **tagged),
        build.coded("GIF", small, comment="mine", loop=2, **moving),
        build.bmp_with(b"DEBM", profile=profile),
        build.coded("PPM", small),
        b"P2 # mine\n3 2 1000\n0 10 20\n30 40 1000\n",
        b"P4 9 2\n\xaa\x80\x55\0",
        build.dng(dull(48, 32)),
        build.coded("TGA", small),
        build.coded("JPEG2000", small),
        *phone_photos(small),
    ]


def phone_photos(small):
    video, larger = phones.VIDEO[:200], dull(64, 64)
    return [
        phones.android_jpeg(small, video=video),
        phones.apple_jpeg(small),
        phones.jpeg_with_depth_in_xmp(small),
        build.coded("JPEG", small) + phones.samsung_trailer({b"MotionPhoto_Data": video}),
        phones.portrait("HEIF", larger),
        phones.portrait("AVIF", small),
        phones.stereo("AVIF", small),
        phones.motion_photo("HEIF", larger, video=video),
        phones.hdr_file("avif", phones.PQ, build.to_light(small / 255) * 3),
    ]


def converted(data, extension, strip=False):
    picture = read_stream(io.BytesIO(data), "in", PIXELS)
    write_stream(picture, result := io.BytesIO(), "out", extension, strip=strip)
    return result.getvalue()


def damaged(original, chance):
    data = bytearray(original)
    for _ in range(chance.choice((1, 1, 2, 4))):
        # Structure gathers at the ends of a file.
        reach = min(chance.choice((64, 512, 2048, len(data))), len(data))
        place = chance.randrange(reach or 1)
        place = place if chance.random() < 0.8 else max(len(data) - 1 - place, 0)
        size, kind = chance.choice((1, 2, 4)), chance.random()
        if kind < 0.45:
            number = chance.choice((*NUMBERS, len(data), place)) % 256**size
            data[place : place + size] = number.to_bytes(size, chance.choice(("big", "little")))
        elif kind < 0.8:
            data[place : place + size] = chance.randbytes(size)
        elif kind < 0.95:
            data[place : place + size] = data[
                place : place + chance.randrange(64)
            ] * chance.randrange(3)
        else:
            del data[place:]
    if data.startswith(b"\x89PNG"):
        mend_checksums(data)
    return bytes(data)


def mend_checksums(data):
    """Or nothing past them would be tried."""
    start = 8
    while (end := start + 8 + int.from_bytes(data[start : start + 4])) + 4 <= len(data):
        data[end : end + 4] = zlib.crc32(data[start + 4 : end]).to_bytes(4)
        start = end + 4


def outcome(data, extension, strip):
    """Either "read" or "refused", or else what is wrong."""
    try:
        result = converted(data, extension, strip)
    except FileError as error:
        if len(str(error).splitlines()) != 1 or isinstance(error.__cause__, MemoryError):
            return repr(error)
        if str(error).startswith("out:") and isinstance(error.__cause__, MISTAKES):
            return f"what was read cannot be written: {error.__cause__!r}"
        return "refused"
    try:
        read_stream(io.BytesIO(result), "out", 4 * PIXELS)
    except FileError as error:
        return f"the output is damaged: {error}"
    return "read"


def main(count, first=0):
    files, counts = originals(), Counter()
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    for number in range(first, first + count):
        chance = random.Random(number)
        data = damaged(files[number % len(files)], chance)
        (saved := Path(f"fuzz-{number}")).write_bytes(data)  # first, in case of a crash
        faulthandler.dump_traceback_later(20 * SECONDS, exit=True)
        start, extension = time.process_time(), chance.choice(TARGETS)
        with warnings.catch_warnings(record=True) as leaked:
            warnings.simplefilter("always")
            verdict = outcome(data, extension, strip=chance.random() < 0.25)
        if leaked:
            verdict = f"a library warned: {leaked[0].message}"
        if time.process_time() - start > SECONDS:
            verdict = "too slow"
        if verdict in ("read", "refused"):
            saved.unlink()
        else:
            print(f"{saved} to {extension}: {verdict}", flush=True)
            verdict = "failed"
        counts[verdict] += 1
    print(", ".join(f"{counts[verdict]} {verdict}" for verdict in ("read", "refused", "failed")))
    return counts["failed"] > 0


if __name__ == "__main__":
    faulthandler.enable()
    sys.exit(main(*map(int, sys.argv[1:])))
