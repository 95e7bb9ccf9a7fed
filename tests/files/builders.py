"""Files that no library writes, put together from their specifications."""

import io
import struct
import zlib
from pathlib import Path

import numpy as np
import tifffile
from helpers import dull
from PIL import Image, ImageCms

ADOBE_RGB = (0.3127, 0.329, 0.64, 0.33, 0.21, 0.71, 0.15, 0.06)
SRGB = (0.3127, 0.329, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06)
MANIFEST = b"\0\0\0\x26jumb\0\0\0\x1ejumdc2pa" + bytes(12) + b"\3c2pa\0"


def coded(kind, pixels=None, **options):
    Image.fromarray(dull() if pixels is None else pixels).save(
        data := io.BytesIO(), kind, **options
    )
    return data.getvalue()


def put(name, data):
    Path(name).write_bytes(data)
    return name


def oriented(orientation):
    (exif := Image.Exif())[274] = orientation
    return exif


def xmp_packet(attributes="", elements=""):
    spaces = {
        "tiff": "tiff/1.0/",
        "exif": "exif/1.0/",
        "photoshop": "photoshop/1.0/",
        "xmp": "xap/1.0/",
        "crs": "camera-raw-settings/1.0/",
    }
    declared = " ".join(f'xmlns:{name}="http://ns.adobe.com/{end}"' for name, end in spaces.items())
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description rdf:about="" {declared} {attributes}>{elements}</rdf:Description>'
        "</rdf:RDF></x:xmpmeta>"
    ).encode()


def long_xmp():
    ancestors = "".join(f"<rdf:li>xmp.did:{n:032x}</rdf:li>" for n in range(1500))
    history = (
        f"<photoshop:DocumentAncestors><rdf:Bag>{ancestors}</rdf:Bag></photoshop:DocumentAncestors>"
    )
    return xmp_packet('photoshop:Credit="Studio"', history)


def jpeg_with(*segments, **options):
    """Each segment is a marker and a body."""
    head = b"".join(struct.pack(">BBH", 255, kind, len(body) + 2) + body for kind, body in segments)
    return b"\xff\xd8" + head + coded("JPEG", **options)[2:]


def samsung_trailer(payload):
    block = b"\0\0\x01\x0a" + struct.pack("<I", 14) + b"Image_UTC_Data" + payload
    index = b"SEFH" + struct.pack("<II4sII", 101, 1, block[:4], len(block), len(block))
    return block + index + struct.pack("<I", len(index)) + b"SEFT"


def stereo_pair():
    right = Image.fromarray(np.roll(dull(), 9, axis=1))
    data = bytearray(coded("MPO", save_all=True, append_images=[right], quality=95))
    entries = data.index(struct.pack("<I", 0x030000), data.index(b"MPF\0") + 50)
    for row in (entries, entries + 16):
        struct.pack_into("<I", data, row, 0x020002)
    return bytes(data)


def exif_with_maker_note(orientation=1, padding=0):
    """A Canon's: the note finds its text by an offset from the block's start."""

    def directory(*rows):
        return (
            struct.pack("<H", len(rows))
            + b"".join(struct.pack("<HHII", *row) for row in rows)
            + bytes(4)
        )

    owner = b"The studio's camera".ljust(32, b"\0")
    make, details, note = 50, 56, 74
    body = directory((9, 2, len(owner), note + 18)) + owner + bytes(padding)
    first = directory((271, 2, 6, make), (274, 3, 1, orientation), (34665, 4, 1, details))
    return b"II*\0\x08\0\0\0" + first + b"Canon\0" + directory((37500, 7, len(body), note)) + body


def chunk(kind, body):
    return len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4)


def png_with(*chunks, pixels=None):
    data = coded("PNG", pixels)
    return data[:33] + b"".join(chunk(*pair) for pair in chunks) + data[33:]


def apng(*frames):
    """Each frame is RGBA pixels, left, top, disposal and blending."""
    height, width = frames[0][0].shape[:2]
    header = struct.pack(">II5B", width, height, 8 * frames[0][0].itemsize, 6, 0, 0, 0)
    chunks = [(b"IHDR", header), (b"acTL", struct.pack(">II", len(frames), 0))]
    for n, (pixels, left, top, *modes) in enumerate(frames):
        rows = pixels.astype(pixels.dtype.newbyteorder(">"))
        data = zlib.compress(b"".join(b"\0" + row.tobytes() for row in rows))
        size = pixels.shape[1::-1]
        control = struct.pack(">5I2H2B", max(2 * n - 1, 0), *size, left, top, 1, 10, *modes)
        chunks += [
            (b"fcTL", control),
            (b"fdAT", (2 * n).to_bytes(4) + data) if n else (b"IDAT", data),
        ]
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunk(*pair) for pair in (*chunks, (b"IEND", b"")))


def webp_with(kind, body):
    rest = coded("WEBP", lossless=True, exif=oriented(1))[8:] + kind + struct.pack("<I", len(body))
    rest += body + bytes(len(body) % 2)
    return b"RIFF" + struct.pack("<I", len(rest)) + rest


def gif_with(label, payload):
    data = coded("GIF")
    start = 13 + (6 << (data[10] & 7))
    pieces = [label, *(payload[n : n + 255] for n in range(0, len(payload), 255)), b""]
    extension = b"\x21\xff" + b"".join(bytes([len(piece)]) + piece for piece in pieces)
    return b"GIF89a" + data[6:start] + extension + data[start:]


def bmp_with(space, ends=(0,) * 12, profile=b""):
    """With a header of version 5."""
    data = coded("BMP")
    end = len(data) + 84
    rest = bytes(16) + space + struct.pack("<12i4I", *ends, 4, end - 14, len(profile), 0)
    start = b"BM" + struct.pack("<4I", end + len(profile), 0, 138, 124)
    return start + data[18:54] + rest + data[54:] + profile


def box(kind, body):
    return (8 + len(body)).to_bytes(4) + kind + body


def avif_with(kind, body, essential=False, **options):
    """The property takes the place of a profile that Pillow was given for its size."""
    data = bytearray(coded("AVIF", icc_profile=bytes(len(body) - 4), quality=95, **options))
    start = data.index(b"colrprof")
    data[start : start + 4 + len(body)] = kind + body
    table = data.index(b"ipma") + 14
    row = data[table + 1 : table + 1 + data[table]]
    number = data[:start].count(b"colr") + 4  # after ispe, pixi and av1C
    row.remove(number)
    data[table + 1 : table + 1 + data[table]] = row + bytes([number | essential << 7])
    return bytes(data)


def tiff_with(*extra, pixels=None, **options):
    """Each extra tag is a code, a type, a count and a value."""
    data = io.BytesIO()
    tifffile.imwrite(
        data, dull() if pixels is None else pixels, extratags=extra, **{"metadata": None} | options
    )
    return data.getvalue()


def masked_tiff(pixels, mask):
    with tifffile.TiffWriter(data := io.BytesIO()) as writer:
        for step, kind in ((1, 0), (2, 1)):  # as GDAL lays out a picture and its overview
            writer.write(pixels[::step, ::step], photometric="rgb", subfiletype=kind, metadata=None)
            writer.write(
                mask[::step, ::step], photometric="mask", subfiletype=kind | 4, metadata=None
            )
    return data.getvalue()


def to_light(levels):
    return np.where(levels <= 0.04045, levels / 12.92, ((levels + 0.055) / 1.055) ** 2.4)


def from_light(light):
    light = np.clip(light, 0, 1)
    return np.where(light <= 0.0031308, light * 12.92, 1.055 * light ** (1 / 2.4) - 0.055)


def to_xyz(points):
    """The matrix from linear RGB, for the (x, y) of white, red, green and blue."""
    x, y = np.reshape(points, (4, 2)).T
    white, *corners = np.column_stack([x / y, np.ones(4), (1 - x - y) / y])
    return np.transpose(corners) * np.linalg.solve(np.transpose(corners), white)


def in_srgb(path):
    """As a viewer that knows only profiles shows it."""
    with Image.open(path) as image:
        icc, rgb = image.info.get("icc_profile"), image.convert("RGB")
    if icc:
        rgb = ImageCms.profileToProfile(rgb, io.BytesIO(icc), ImageCms.createProfile("sRGB"))
    return np.array(rgb)


def dng(scene, orientation=1):
    """A preview, and beneath it a mosaic of the scene, from a sensor with a green cast."""
    neutral = np.array([0.5, 1, 0.625])
    colors = to_light(scene / 255) * neutral * 4095
    rows, columns = np.indices(scene.shape[:2])
    mosaic = np.rint(colors[rows, columns, rows % 2 + columns % 2]).astype("u2")

    def ratios(values):
        return [part for value in np.ravel(values) for part in (round(value * 10000), 10000)]

    camera = [
        (271, "s", 0, "Maker"),
        (272, "s", 0, "Model 1"),
        (274, "H", 1, orientation),
        (50706, "B", 4, (1, 4, 0, 0)),
        (50721, "2i", 9, ratios(neutral[:, None] * np.linalg.inv(to_xyz(SRGB)))),
        (50728, "2I", 3, ratios(neutral)),
        (50778, "H", 1, 21),
    ]
    sensor = [(33421, "H", 2, (2, 2)), (33422, "B", 4, (0, 1, 1, 2)), (50717, "H", 1, 4095)]
    with tifffile.TiffWriter(data := io.BytesIO()) as writer:
        writer.write(scene[::8, ::8], subfiletype=1, subifds=1, extratags=camera, metadata=None)
        writer.write(mosaic, photometric=32803, extratags=sensor, metadata=None)
    return data.getvalue()
