"""XMP packets, edited as text so that all else in them stays byte for byte.

A property can be an attribute or an element. `names` is a regular expression for prefixed names.
"""

import re
from collections.abc import Iterable, Iterator

# One leading space only: `\s+` would be quadratic in the padding that cameras leave.
_ATTRIBUTE = rb"""\s(?:%b)\s*=\s*(?:"[^"]*"|'[^']*')"""
_BEFORE_VALUE = rb"""([\s<](?:%b)\s*(?:=\s*["']|>)\s*)"""


def elements(packet: bytes, names: bytes, within: slice = slice(None)) -> Iterator[slice]:
    """Where the elements with these names are. One must not contain another of its own name."""
    opening_tag = re.compile(rb"<(?P<name>%b)(?:\s[^<>]*?)?(?P<empty>/?)>" % names)
    position, limit, _ = within.indices(len(packet))
    while opening := opening_tag.search(packet, position, limit):
        position = opening.end()
        if not opening["empty"]:
            closing_tag = re.compile(rb"</%b\s*>" % opening["name"])
            if not (closing := closing_tag.search(packet, position, limit)):
                return
            position = closing.end()
        yield slice(opening.start(), position)


def without(packet: bytes, names: bytes) -> bytes:
    """Drop these properties."""
    pieces, position = [], 0
    for element in elements(packet, names):
        pieces.append(packet[position : element.start])
        position = element.stop
    pieces.append(packet[position:])
    return re.sub(_ATTRIBUTE % names, b"", b"".join(pieces))


def without_unused_prefixes(packet: bytes, prefixes: Iterable[bytes]) -> bytes:
    """Drop the declarations of those of these prefixes that nothing uses."""
    for prefix in prefixes:
        if prefix + b":" not in packet:
            packet = re.sub(_ATTRIBUTE % (b"xmlns:" + prefix), b"", packet)
    return packet


def word(packet: bytes, names: bytes) -> bytes:
    """The first word of the first such property; empty if there is none."""
    found = re.search(_BEFORE_VALUE % names + rb"(\w+)", packet)
    return found[2] if found else b""


def number(packet: bytes, names: bytes) -> int:
    """The first such property, as a whole number; 0 if there is none."""
    digits = word(packet, names)
    return int(digits) if digits.isdigit() and len(digits) < 20 else 0


def with_number(packet: bytes, names: bytes, value: int) -> bytes:
    """Set these properties, where the packet has them."""
    return re.sub(_BEFORE_VALUE % names + rb"[\d/]+", rb"\g<1>%d" % value, packet)


def with_orientation(packet: bytes, orientation: int) -> bytes:
    return with_number(packet, b"tiff:Orientation", orientation)


def with_axes_swapped(packet: bytes) -> bytes:
    """Exchange the horizontal and the vertical resolutions."""

    def swap(found: re.Match[bytes]) -> bytes:
        return found[1] + (b"Y" if found[2] == b"X" else b"X")

    return re.sub(rb"(tiff:|exif:FocalPlane)([XY])(?=Resolution)", swap, packet)
