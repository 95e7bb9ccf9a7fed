"""HEIC, through pillow-heif, which crops pictures and turns them upright as it reads them."""

import io
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files import samples
from hjb_enhance.files.codecs import Codec, heif_items, heif_metadata
from hjb_enhance.files.codecs.heif_items import Items
from hjb_enhance.files.metadata import exif, stale, xmp
from hjb_enhance.files.picture import Frame, Picture, SizeCheck, UnsupportedError
from hjb_enhance.files.quality import choose_quality, take_specimen
from hjb_enhance.pixels.layout import has_alpha, unpremultiply

_MODES = ("L", "LA", "RGB", "RGBA")
_LOSSLESS, _BT601_MATRIX = -1, 6
_CHROMA_FORMAT = 16
# The fastest preset, with the two cheap tools that win back most of what it loses.
_X265_SETTINGS = {"preset": "ultrafast", "x265:signhide": "1", "x265:sao": "1"}


def _library() -> Any:
    try:
        import pillow_heif
    except ImportError:
        hint = 'HEIC needs the heif extra: run pip install ".[heif]" in the hjb-enhance folder'
        raise UnsupportedError(hint) from None
    return pillow_heif


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    library, data = _library(), stream.read()
    items = heif_items.parse(data)
    for size in filter(None, (item.find(b"ispe") for item in items.all)):  # before any crop
        check_size(int.from_bytes(size[4:8]) * int.from_bytes(size[8:12]))
    heif = library.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    check_size(sum(image.size[0] * image.size[1] for image in heif))
    assert items.primary
    picture = Picture("HEIC", [], lossy=heif_metadata.is_lossy(items.primary))
    pairs = list(zip(heif, _shown_items(items, heif), strict=False))
    for image, item in pairs:
        frame = Frame(np.atleast_3d(np.array(image)))
        if frame.pixels.shape[2] == 4 and _is_grey(item):  # pillow-heif spreads it to RGB
            frame.pixels = frame.pixels[..., [0, 3]]
        if (bits := image.info["bit_depth"]) > 8:
            frame.pixels = samples.rescaled(frame.pixels, 2**bits - 1, 65535)
            picture.stored_bits, picture.data_bits = bits, 16
        if image.premultiplied_alpha and has_alpha(frame.pixels):
            unpremultiply(frame.pixels)
        metadata = heif_metadata.read_metadata(items, item, picture, frame.pixels.shape[2] < 3)
        metadata.exif = metadata.exif and metadata.exif.removeprefix(exif.PREFIX)
        if metadata.orientation != 1 or item.find(b"clap"):
            with suppress(ValueError):  # damaged EXIF, which the reader reports
                stale.after_turning(metadata, metadata.orientation, frame.pixels.shape, picture)
        frame.metadata = metadata
        picture.frames.append(frame)
    picture.put_first(heif.primary_index)
    picture.subsampling = str(heif.info.get("chroma", 420))
    heif_metadata.name_the_rest(data, items, picture)
    take_specimen(picture, len(data))
    return picture


def _is_grey(item: heif_items.Item) -> bool:
    coding = heif_metadata.coding_property(item, b"hvcC") or b""
    return len(coding) > _CHROMA_FORMAT and not coding[_CHROMA_FORMAT] & 3


def _shown_items(items: Items, heif: Any) -> list[heif_items.Item]:
    """The item behind each of libheif's pictures."""
    others = [item for item in heif_metadata.pictures_in(items) if item is not items.primary]
    others += [heif_items.Item(b"hvc1")] * len(heif)
    assert items.primary
    return [*others[: heif.primary_index], items.primary, *others[heif.primary_index :]]


def encode(picture: Picture, stream: BinaryIO) -> None:
    chroma = picture.subsampling if picture.subsampling in ("420", "422") else "444"
    bits = 10 if (picture.stored_bits or 16) <= 10 else 12
    if picture.frames[0].pixels.dtype == np.uint16 and (picture.stored_bits or 16) > 12:
        picture.note("HEIC holds 12 bits a channel: the depth was reduced")

    def compress(pixels: Array, quality: int) -> bytes:
        return _coded(pixels, bits, quality, chroma)

    quality = choose_quality(picture, "HEIC", compress) if picture.lossy else _LOSSLESS
    whole = None
    for frame in picture.frames_as_stored:
        part = heif_items.parse(compress(frame.pixels, quality))
        assert part.primary
        if picture.lossy and has_alpha(frame.pixels):
            _make_alpha_exact(part, frame.pixels, bits)
        metadata = frame.metadata
        # Some readers would turn the picture by this, where the container does not.
        metadata.xmp = metadata.xmp and xmp.with_orientation(metadata.xmp, 1)
        heif_metadata.attach(part, part.primary, metadata)
        whole = whole or Items(part.brands, [], None)
        whole.all += part.all
        if frame is picture.frames[0]:
            whole.primary = part.primary
    assert whole
    stream.write(heif_items.build(whole))


def _make_alpha_exact(lossy: Items, pixels: Array, bits: int) -> None:
    """libheif codes alpha as it does colour, so the alpha of a lossless twin takes its place."""
    twin = np.ascontiguousarray(pixels[..., [-1, -1]])
    twin[..., 0] = 0
    exact = heif_items.parse(_coded(twin, bits, _LOSSLESS, "444"))
    old, new = (next(item for item in items.all if item.is_alpha) for items in (lossy, exact))
    old.extents, old.properties = new.extents, new.properties


def _coded(pixels: Array, bits: int, quality: int, chroma: str) -> bytes:
    heif = _library().HeifFile()
    mode = _MODES[pixels.shape[2] - 1] + (";16" if pixels.dtype == np.uint16 else "")
    heif.add_frombytes(mode, pixels.shape[1::-1], pixels.tobytes()).info["bit_depth"] = bits
    lossless = quality == _LOSSLESS
    settings = {"preset": "fast"} if lossless else _X265_SETTINGS
    heif.save(
        coded := io.BytesIO(),
        quality=quality,
        chroma="444" if lossless else chroma,
        matrix_coefficients=heif_metadata.IDENTITY_MATRIX if lossless else _BT601_MATRIX,
        enc_params=dict(settings) if "x265" in _library().libheif_info()["HEIF"] else {},
    )
    return coded.getvalue()


CODEC = Codec(decode, encode)
