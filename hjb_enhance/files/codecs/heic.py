"""HEIC's pictures, through pillow-heif. `heif` has the container."""

import io
import math
import struct
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, BinaryIO

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files import samples
from hjb_enhance.files.codecs import Codec, heif, heif_geometry, heif_items, heif_metadata
from hjb_enhance.files.codecs.heif_items import MADE_FROM, Item, Items
from hjb_enhance.files.picture import Cicp, Metadata, Picture, SizeCheck, UnsupportedError
from hjb_enhance.files.quality import choose_quality
from hjb_enhance.pixels.layout import has_alpha, unpremultiply
from hjb_enhance.pixels.strips import in_threads

_MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}
_LOSSLESS = -1
_CHROMA_FORMAT_BYTE = 16
"""Its place in the `hvcC` property."""
# The fastest preset, with three cheap things that win back some of what it loses.
_X265_LOSSY = {
    "preset": "ultrafast",
    # A filter against ringing.
    "x265:sao": "1",
    # Finer steps in smooth parts, such as skin and sky.
    "x265:aq-mode": "2",
    "x265:aq-strength": "1",
    # Finer steps for chroma.
    "x265:cbqpoffs": "-2",
    "x265:crqpoffs": "-2",
}
_X265_LOSSLESS = {"preset": "fast"}
_X265_ONE_THREAD = {"x265:pools": "none", "x265:frame-threads": "1"}
# A large picture is a grid of tiles, as phones write. They are coded side by side in little memory.
_TILE_SIDE = 512
_SHORTEST_TILED_SIDE = 1024
# libheif refuses a file of more than 1,000 items, and a grid has at most 256 tiles a side.
_MOST_TILES = 256


def _library() -> Any:
    try:
        import pillow_heif
    except ImportError:
        hint = 'HEIC needs the heif extra: run pip install ".[heif]" in the hjb-enhance folder'
        raise UnsupportedError(hint) from None
    return pillow_heif


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    library = _library()
    data = stream.read()
    items = heif_items.parse(data)
    heif.check_sizes(items, check_size)
    picture = Picture("HEIC", [])

    def decode_one(file: bytes, item: Item) -> Array:
        image = library.open_heif(io.BytesIO(file), convert_hdr_to_8bit=False, hdr_to_16bit=False)
        check_size(math.prod(image.size))
        pixels = np.atleast_3d(np.asarray(image))
        if pixels.shape[2] == 4 and _is_grey(item):  # pillow-heif spreads it to RGB
            pixels = pixels[..., [0, 3]]
        bits = image.info["bit_depth"]
        if bits > 8:
            picture.stored_bits, picture.data_bits = bits, 16
        # Either makes a copy, which is needed: libheif owns the decoded memory.
        pixels = samples.rescaled(pixels, 2**bits - 1, 65535) if bits > 8 else pixels.copy()
        if image.premultiplied_alpha and has_alpha(pixels):
            unpremultiply(pixels)
        if item is heif.main_item(items):
            picture.subsampling = str(image.info.get("chroma", 420))
        return pixels

    heif.read_stills(data, items, picture, decode_one)
    return picture


def _is_grey(item: Item) -> bool:
    coding = heif_metadata.coding_property(item, b"hvcC") or b""
    return len(coding) > _CHROMA_FORMAT_BYTE and not coding[_CHROMA_FORMAT_BYTE] & 3


@dataclass(frozen=True)
class _Encoder:
    """The settings for coding pixels, and the ways to do it."""

    quality: int
    chroma: str
    deep_bits: int
    """The depth at which 16-bit pixels are stored."""
    codes: Cicp

    def encode(self, pixels: Array, most_tiles: int) -> Items:
        height, width = pixels.shape[:2]
        # Apple's readers ignore alpha on tiles, and a subsampled grid must have even sides.
        can_be_tiled = not has_alpha(pixels) and height % 2 == width % 2 == 0
        if can_be_tiled and min(height, width) >= _SHORTEST_TILED_SIDE:
            return self.as_grid(pixels, most_tiles)
        items = self.in_one_piece(pixels)
        if has_alpha(pixels) and self.quality != _LOSSLESS:
            self._make_alpha_exact(items, pixels)
        return items

    def in_one_piece(self, pixels: Array, *, one_thread: bool = False) -> Items:
        library = _library()
        height, width, channels = pixels.shape
        mode = _MODES[channels] + (";16" if pixels.dtype == np.uint16 else "")
        file = library.HeifFile()
        image = file.add_frombytes(mode, (width, height), pixels.tobytes())
        image.info["bit_depth"] = self.deep_bits
        if self.quality == _LOSSLESS:
            chroma, matrix, settings = "444", heif_metadata.IDENTITY_MATRIX, _X265_LOSSLESS
        else:
            chroma, settings = self.chroma, _X265_LOSSY
            matrix = heif_metadata.lossy_matrix(self.codes)
        settings = settings | (_X265_ONE_THREAD if one_thread else {})
        file.save(
            coded := io.BytesIO(),
            quality=self.quality,
            chroma=chroma,
            color_primaries=self.codes.primaries,
            transfer_characteristics=self.codes.transfer,
            matrix_coefficients=matrix,
            enc_params=settings if "x265" in library.libheif_info()["HEIF"] else {},
            # Stated, so that the options that a caller has set in pillow-heif change nothing.
            save_nclx_profile=True,
            tile_size=0,
        )
        return heif_items.parse(coded.getvalue())

    def as_grid(self, pixels: Array, most_tiles: int) -> Items:
        height, width = pixels.shape[:2]
        side = _TILE_SIDE
        while math.ceil(height / side) * math.ceil(width / side) > most_tiles:
            side += _TILE_SIDE
        tops, lefts = range(0, height, side), range(0, width, side)

        def encode_tile(corner: tuple[int, int]) -> Items:
            top, left = corner
            tile = pixels[top : top + side, left : left + side]
            overhang = heif_geometry.Margins(bottom=side - len(tile), right=side - tile.shape[1])
            return self.in_one_piece(overhang.added_to(tile), one_thread=True)

        coded = in_threads(encode_tile, list(product(tops, lefts)), all_cores=True)
        tiles = [items.primary for items in coded if items.primary]
        for tile in tiles:
            tile.hidden = True
        has_long_sizes = max(height, width) > 65535
        layout = struct.pack(">x?BB", has_long_sizes, len(tops) - 1, len(lefts) - 1)
        size = struct.pack(">II" if has_long_sizes else ">HH", width, height)
        grid = Item(b"grid", [layout + size], links={MADE_FROM: tiles})
        grid.properties = [heif_items.size_property(width, height)]
        grid.properties += [each for each in tiles[0].properties if each.kind in (b"pixi", b"colr")]
        return Items(coded[0].brands, [*tiles, grid], grid)

    def _make_alpha_exact(self, lossy: Items, pixels: Array) -> None:
        """libheif codes alpha as it does colour, so put losslessly coded alpha in its place."""
        alpha = pixels[..., -1]
        black_with_alpha = np.dstack([np.zeros_like(alpha), alpha])
        exact = replace(self, quality=_LOSSLESS).in_one_piece(black_with_alpha)
        old, new = (next(item for item in items.all if item.is_alpha) for items in (lossy, exact))
        old.extents, old.properties = new.extents, new.properties


def encode(picture: Picture, stream: BinaryIO) -> None:
    main = picture.frames[0]
    chroma = picture.subsampling if picture.subsampling in ("420", "422") else "444"
    source_bits = picture.stored_bits or 16
    if main.pixels.dtype == np.uint16 and source_bits > 12:
        picture.note("HEIC holds 12 bits a channel: the depth was reduced")

    def encoder(quality: int, metadata: Metadata) -> _Encoder:
        deep_bits = 10 if source_bits <= 10 else 12
        return _Encoder(quality, chroma, deep_bits, heif_metadata.codes_for(metadata))

    def trial(pixels: Array, quality: int) -> bytes:
        items = encoder(quality, main.metadata).in_one_piece(pixels, one_thread=True)
        assert items.primary
        return heif.coded_colors(items.primary)

    quality = choose_quality(picture, "HEIC", trial) if picture.lossy else _LOSSLESS
    most_tiles = max(_MOST_TILES // len(picture.frames), 1)
    heif.write_stills(
        picture,
        lambda pixels, metadata: encoder(quality, metadata).encode(pixels, most_tiles),
        stream,
    )


CODEC = Codec(decode, encode)
