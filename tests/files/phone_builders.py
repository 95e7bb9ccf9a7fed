"""Phone photos, put together from their specifications with no help from the package."""

import base64
import hashlib
import io
import struct
from dataclasses import dataclass, field

import imagecodecs
import numpy as np
import pillow_heif
from files.builders import box, chunk, coded, jpeg_with, xmp_packet
from helpers import dull

PLACE = b"48.8584N 2.2945E"
"""Stands for whatever `--strip` must remove."""
VIDEO = box(b"ftyp", b"mp42" + bytes(4) + b"isommp42") + box(
    b"mdat", PLACE + np.random.default_rng(0).bytes(30_000)
)
XMP = b"http://ns.adobe.com/xap/1.0/\0"
ISO_LABEL = b"urn:iso:std:iso:ts:21496:-1\0" + bytes(4)
PQ, HLG = 16, 18
NAMESPACES = {
    "hdrgm": "http://ns.adobe.com/hdr-gain-map/1.0/",
    "Container": "http://ns.google.com/photos/1.0/container/",
    "Item": "http://ns.google.com/photos/1.0/container/item/",
    "GCamera": "http://ns.google.com/photos/1.0/camera/",
    "GDepth": "http://ns.google.com/photos/1.0/depthmap/",
    "Device": "http://ns.google.com/photos/dd/1.0/device/",
    "xmpNote": "http://ns.adobe.com/xmp/note/",
    "HDRGainMap": "http://ns.apple.com/HDRGainMap/1.0/",
    "apdi": "http://ns.apple.com/pixeldatainfo/1.0/",
}
APPLE_GAIN_MAP = "urn:com:apple:photo:2020:aux:hdrgainmap"
APPLE_MATTE = "urn:com:apple:photo:2019:aux:semanticskinmatte"
_CITY = f'photoshop:City="{PLACE.decode()}"'


def packet(attributes="", elements=""):
    used = (name for name in NAMESPACES if f"{name}:" in attributes + elements)
    declared = "".join(f'xmlns:{name}="{NAMESPACES[name]}" ' for name in used)
    return xmp_packet(declared + attributes, elements)


def directory(*entries):
    """Each entry is a semantic, a media type, a length and a padding."""
    row = (
        '<rdf:li rdf:parseType="Resource"><Container:Item Item:Semantic="{}" Item:Mime="{}"'
        ' Item:Length="{}" Item:Padding="{}"/></rdf:li>'
    )
    rows = "".join(row.format(*entry) for entry in entries)
    return f"<Container:Directory><rdf:Seq>{rows}</rdf:Seq></Container:Directory>"


def a_map(pixels, seed=0):
    """A grey picture of the same size, which differs with the seed."""
    return np.roll(pixels[..., seed % 3], 5 * seed, axis=1)


def multi_picture(segments, later, pixels=None, order=">", **options):
    """A JPEG, its index, and the `later` pictures, each of which is a type and a JPEG."""

    def first(rows):
        table = b"".join(struct.pack(order + "III4x", *row) for row in rows)
        index = b"MM\0*" if order == ">" else b"II*\0"
        index += struct.pack(order + "IHHHI4s", 8, 3, 0xB000, 7, 4, b"0100")
        index += struct.pack(
            order + "HHIIHHIII", 0xB001, 4, 1, len(rows), 0xB002, 7, len(table), 50, 0
        )
        return jpeg_with(*segments, (0xE2, b"MPF\0" + index + table), pixels=pixels, **options)

    draft = first([(0, 0, 0)] * (1 + len(later)))
    rows, offset = [(0x030000, len(draft), 0)], len(draft) - draft.index(b"MPF\0") - 4
    for kind, data in later:
        rows.append((kind, len(data), offset))
        offset += len(data)
    return first(rows) + b"".join(data for _, data in later)


def gain_map_jpeg(pixels):
    parameters = (
        'hdrgm:Version="1.0" hdrgm:GainMapMin="0" hdrgm:GainMapMax="2" hdrgm:Gamma="1"'
        ' hdrgm:OffsetSDR="0" hdrgm:OffsetHDR="0" hdrgm:HDRCapacityMin="0" hdrgm:HDRCapacityMax="2"'
    )
    labels = XMP + packet(f"{parameters} {_CITY}")
    return jpeg_with((0xE1, labels), (0xFE, PLACE), pixels=a_map(pixels))


def android_jpeg(pixels=None, video=b"", elements="", segments=(), **options):
    """Ultra HDR, and a motion photo if it is given a video."""
    pixels = dull() if pixels is None else pixels
    gain_map = gain_map_jpeg(pixels)
    entries = [("Primary", "image/jpeg", 0, 0), ("GainMap", "image/jpeg", len(gain_map), 0)]
    labels = f'hdrgm:Version="1.0" {_CITY}'
    if video:
        entries.append(("MotionPhoto", "video/mp4", len(video), 0))
        labels += ' GCamera:MotionPhoto="1"'
    segments = [*segments, (0xE1, XMP + packet(labels, directory(*entries) + elements))]
    return multi_picture(segments, [(0, gain_map)], pixels, quality=95, **options) + video


def apple_exif(orientation=6):
    """With the headroom in maker note tags 33 and 48, and a Live Photo's identifier in tag 17."""
    identifier, values = PLACE + b"\0", 16 + 3 * 12 + 4
    rows = (17, 2, len(identifier), values + 16), (33, 10, 1, values), (48, 10, 1, values + 8)
    note = b"Apple iOS\0\0\1MM\0\3" + b"".join(struct.pack(">HHII", *row) for row in rows)
    note += bytes(4) + struct.pack(">4i", 3, 2, 1, 100) + identifier
    first = struct.pack(">HHHIH2xHHIII", 2, 274, 3, 1, orientation, 34665, 4, 1, 38, 0)
    return b"MM\0*\0\0\0\x08" + first + struct.pack(">HHHIII", 1, 37500, 7, len(note), 56, 0) + note


def apple_labels(kind):
    version = 'HDRGainMap:HDRGainMapVersion="65536"' if kind == APPLE_GAIN_MAP else ""
    return packet(f'apdi:AuxiliaryImageType="{kind}" {version} {_CITY}')


def apple_jpeg(pixels=None):
    """Stored sideways, with a preview, a gain map and a matte."""
    pixels = dull() if pixels is None else pixels
    later = [(0x010001, coded("JPEG", pixels[::2, ::2]))]
    for seed, kind in enumerate((APPLE_GAIN_MAP, APPLE_MATTE)):
        later.append((0, jpeg_with((0xE1, XMP + apple_labels(kind)), pixels=a_map(pixels, seed))))
    return multi_picture([(0xE1, b"Exif\0\0" + apple_exif())], later, pixels)


def jpeg_with_depth_in_xmp(pixels=None, depth=b"a depth map"):
    rest = packet(f'GDepth:Data="{base64.b64encode(depth).decode()}"')
    digest = hashlib.md5(rest).hexdigest().upper()
    labels = f'GDepth:Mime="image/png" GDepth:Near="2" xmpNote:HasExtendedXMP="{digest}" {_CITY}'
    head = b"http://ns.adobe.com/xmp/extension/\0" + digest.encode() + len(rest).to_bytes(4)
    pieces = [
        (0xE1, head + start.to_bytes(4) + rest[start : start + 60_000])
        for start in range(0, len(rest), 60_000)
    ]
    return jpeg_with((0xE1, XMP + packet(labels)), *pieces, pixels=pixels)


def samsung_trailer(bodies):
    kinds = {b"Image_UTC_Data": 0x0A01, b"MotionPhoto_Data": 0x0A30}
    blocks = [
        struct.pack("<2xHI", kinds.get(name, 0x0AB1), len(name)) + name + body
        for name, body in bodies.items()
    ]
    index = b"SEFH" + struct.pack("<II", 107, len(blocks))
    for number, block in enumerate(blocks):
        index += block[:4] + struct.pack("<II", sum(map(len, blocks[number:])), len(block))
    return b"".join(blocks) + index + struct.pack("<I", len(index)) + b"SEFT"


def boxes_in(data):
    """Kinds and bodies."""
    while len(data) >= 8:
        size = int.from_bytes(data[:4])
        yield data[4:8], data[8:size]
        data = data[size:]


@dataclass
class Item:
    kind: bytes
    data: bytes
    properties: list = field(default_factory=list)
    """Kinds and bodies."""
    links: dict = field(default_factory=dict)
    """By kind, the numbers of their targets. Items are numbered from 1."""
    hidden: bool = True
    label: bytes = b"\0"


def picture_item(kind, pixels, *more_properties, quality=90, **fields):
    top = dict(boxes_in(coded(kind, pixels, quality=quality)))
    listed = dict(boxes_in(dict(boxes_in(top[b"meta"][4:]))[b"iprp"]))[b"ipco"]
    properties = [*boxes_in(listed), *more_properties]
    return Item(b"av01" if kind == "AVIF" else b"hvc1", top[b"mdat"], properties, **fields)


def xmp_item(content, target):
    return Item(b"mime", content, links={b"cdsc": [target]}, label=b"\0application/rdf+xml\0")


def heif_file(items, groups=(), brands=b""):
    """The first item is the primary. Each group is a kind and the numbers of its members."""
    entries, links, properties, associations = b"", b"", [], b""
    for number, item in enumerate(items, 1):
        header = struct.pack(">B2x?H2x", 2, item.hidden, number)
        entries += box(b"infe", header + item.kind + item.label)
        for kind, targets in item.links.items():
            links += box(kind, struct.pack(f">HH{len(targets)}H", number, len(targets), *targets))
        associations += struct.pack(">HB", number, len(item.properties))
        for kind, body in item.properties:
            properties.append(box(kind, body))
            essential = kind in (b"av1C", b"hvcC", b"clap", b"irot", b"imir")
            associations += bytes([len(properties) + 128 * essential])
    grouping = b"".join(
        box(kind, struct.pack(f">4xII{len(members)}I", number, len(members), *members))
        for number, (kind, members) in enumerate(groups, 100)
    )
    major = b"avif" if items[0].kind == b"av01" else b"heic"
    count = len(items).to_bytes(2)

    def head(position):
        locations = b""
        for number, item in enumerate(items, 1):
            locations += struct.pack(">H2xHII", number, 1, position, len(item.data))
            position += len(item.data)
        ipma = box(b"ipma", bytes(6) + count + associations)
        meta = [
            box(b"hdlr", bytes(8) + b"pict" + bytes(13)),
            box(b"pitm", bytes(4) + b"\0\1"),
            box(b"iloc", bytes(4) + b"\x44\0" + count + locations),
            box(b"iinf", bytes(4) + count + entries),
            box(b"iref", bytes(4) + links) if links else b"",
            box(b"iprp", box(b"ipco", b"".join(properties)) + ipma),
            box(b"grpl", grouping) if groups else b"",
        ]
        file_type = box(b"ftyp", major + bytes(4) + major + b"mif1miaf" + brands)
        return file_type + box(b"meta", bytes(4) + b"".join(meta))

    return head(len(head(0)) + 8) + box(b"mdat", b"".join(item.data for item in items))


def portrait_items(kind, pixels, transforms=((b"irot", b"\3"),)):
    """As an iPhone's: a gain map, labelled in both Apple's way and ISO's; depth; a matte."""

    def auxiliary(seed, urn):
        role = b"auxC", bytes(4) + urn.encode() + b"\0"
        return picture_item(kind, a_map(pixels, seed), role, *transforms, links={b"auxl": [1]})

    depth = "urn:mpeg:mpegB:cicp:systems:auxiliary:depth"
    # One channel, from 0 to 2 stops, for a screen with 2 stops of headroom.
    parameters = struct.pack(">5xB14I", 0x40, 0, 1, 2, 1, 0, 1, 2, 1, 1, 1, 0, 1, 0, 1)
    size = b"ispe", struct.pack(">4xII", *pixels.shape[1::-1])
    return [
        picture_item(kind, pixels, *transforms, hidden=False),
        auxiliary(0, APPLE_GAIN_MAP),
        auxiliary(1, depth if kind == "AVIF" else "urn:mpeg:hevc:2015:auxid:2"),
        auxiliary(2, APPLE_MATTE),
        Item(b"tmap", parameters, [size], {b"dimg": [1, 2]}, hidden=False),
        xmp_item(apple_labels(APPLE_GAIN_MAP), 2),
        Item(b"Exif", bytes(4) + apple_exif(), links={b"cdsc": [1, 5]}),
        picture_item(kind, pixels[::-1], links={b"thmb": [1]}, hidden=False),
    ]


def portrait(kind, pixels=None, items=None):
    items = items or portrait_items(kind, dull() if pixels is None else pixels)
    return heif_file(items, [(b"altr", [5, 1])], b"tmap")


def stereo(kind, pixels=None):
    left = dull() if pixels is None else pixels
    views = [picture_item(kind, view, hidden=False) for view in (left, np.roll(left, 9, axis=1))]
    return heif_file(views, [(b"ster", [1, 2])])


def motion_photo(kind, pixels=None, video=VIDEO, notes_inside=False):
    """As Samsung's: XMP states the picture's length, and a pointer counts from the file's start."""
    main = picture_item(kind, dull() if pixels is None else pixels, hidden=False)
    head = b""
    for _ in range(3):  # until the length that it states is its own
        pointer = b"mpv2" + struct.pack(">II", len(head) + 8, len(video))
        bodies = {b"Image_UTC_Data": b"1700000000000", b"MotionPhoto_Data": pointer}
        notes = box(b"sefd", samsung_trailer(bodies))
        entries = directory(
            ("Primary", "image/heic", len(head), 8),
            ("MotionPhoto", "video/mp4", len(video + notes), 0),
        )
        head = heif_file([main, xmp_item(packet('GCamera:MotionPhoto="1"', entries), 1)])
    return head + (box(b"mpvd", video + notes) if notes_inside else box(b"mpvd", video) + notes)


def hdr_signal(light, transfer):
    """ITU-R BT.2100, with SDR white at 1."""
    if transfer == PQ:
        power = (light * 203 / 10_000) ** 0.1593017578125
        return ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375
    scene = light * 0.26496256
    upper = 0.17883277 * np.log(np.maximum(12 * scene - 0.28466892, 1e-9)) + 0.55991073
    return np.where(scene <= 1 / 12, np.sqrt(3 * scene), upper)


def hdr_light(signal, transfer):
    """The inverse, by looking it up."""
    light = np.linspace(0, 7.1, 20_000) ** 2
    return np.interp(signal, hdr_signal(light, transfer), light)


def hdr_file(extension, transfer, light, primaries=1):
    """Lossless: 16 bits for PNG, and otherwise 10."""
    signal = hdr_signal(light, transfer)
    if extension == "png":
        data = imagecodecs.png_encode(np.rint(signal * 65535).astype("u2"))
        return data[:33] + chunk(b"cICP", bytes([primaries, transfer, 0, 1])) + data[33:]
    codes = np.rint(signal * 1023).astype("u2")
    if extension == "avif":
        labels = {"primaries": primaries, "transfer": transfer}
        return bytes(imagecodecs.avif_encode(codes, 100, speed=9, bitspersample=10, **labels))
    heif = pillow_heif.from_bytes("RGB;16", codes.shape[1::-1], (codes << 6).tobytes())
    labels = {"color_primaries": primaries, "transfer_characteristics": transfer}
    heif.save(data := io.BytesIO(), quality=-1, chroma=444, matrix_coefficients=0, **labels)
    return data.getvalue()
