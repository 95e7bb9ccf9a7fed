"""XMP packets, edited as text so that all else in them stays byte for byte."""

import re

# Thumbnails, and the labels of gain maps, depth maps and motion-photo videos.
_STALE = (
    rb"(?:(?:hdrgm|HDRGainMap|apdi|Container|GContainer|GDepth|GImage|GFocus|GAudio|Device):\w+"
    rb"|(?:GCamera|Camera):(?:MotionPhoto|MicroVideo)\w*|x[ma]p:Thumbnails)"
)
_ELEMENT = re.compile(rb"<(" + _STALE + rb")(?:\s[^<>]*?)?(?:/>|>.*?</\1\s*>)", re.DOTALL)
# One leading space only: `\s+` would be quadratic in the padding that cameras leave.
_ATTRIBUTE = rb"""\s%b\s*=\s*(?:"[^"]*"|'[^']*')"""
_NAMESPACES = rb"xmlns:(?:hdrgm|HDRGainMap|apdi|Container|GContainer|GDepth|GImage)"
_ORIENTATION = re.compile(rb"""(tiff:Orientation\s*(?:=\s*["']|>)\s*)\d""")


def has_extra_pictures(packet: bytes) -> bool:
    return without_extra_pictures(packet) != packet


def without_extra_pictures(packet: bytes) -> bytes:
    cleaned = re.sub(_ATTRIBUTE % _STALE, b"", _ELEMENT.sub(b"", packet))
    return re.sub(_ATTRIBUTE % _NAMESPACES, b"", cleaned)


def without_extension(packet: bytes) -> bytes:
    """Drop the pointer to a JPEG's extended XMP."""
    return re.sub(_ATTRIBUTE % rb"xmpNote:HasExtendedXMP", b"", packet)


def set_upright(packet: bytes) -> bytes:
    return _ORIENTATION.sub(rb"\g<1>1", packet)
