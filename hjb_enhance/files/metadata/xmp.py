"""XMP packets, edited as text so that all else in them stays byte for byte."""

import re

# The labels of gain maps, depth maps and motion-photo videos.
_LABELS = rb"hdrgm|HDRGainMap|apdi|Container|GContainer|GDepth|GImage"
_EXTRA_PICTURES = (
    rb"(?:" + _LABELS + rb"|GFocus|GAudio|Device):\w+"
    rb"|(?:GCamera|Camera):(?:MotionPhoto|MicroVideo)\w*"
)
# One leading space only: `\s+` would be quadratic in the padding that cameras leave.
_ATTRIBUTE = rb"""\s(?:%b)\s*=\s*(?:"[^"]*"|'[^']*')"""
_NUMBER = rb"""([\s<](?:%b)\s*(?:=\s*["']|>)\s*)[\d/]+"""
_EMBEDDED = re.compile(rb"G(?:Depth|Image|Audio):Data")


def without(packet: bytes, names: bytes) -> bytes:
    """Drop the properties whose prefixed names match a regular expression."""
    opening = re.compile(rb"<(%b)(?:\s[^<>]*?)?(/?)>" % names)
    pieces, position = [], 0
    while found := opening.search(packet, position):
        end = found.end()
        if not found[2]:
            if not (closing := re.compile(rb"</%b\s*>" % found[1]).search(packet, end)):
                break
            end = closing.end()
        pieces.append(packet[position : found.start()])
        position = end
    return re.sub(_ATTRIBUTE % names, b"", b"".join(pieces) + packet[position:])


def embeds_pictures(packet: bytes) -> bool:
    return bool(_EMBEDDED.search(packet))


def without_extra_pictures(packet: bytes) -> bytes:
    cleaned = without(packet, _EXTRA_PICTURES + rb"|x[ma]p:Thumbnails")
    return re.sub(_ATTRIBUTE % (rb"xmlns:(?:%b)" % _LABELS), b"", cleaned)


def with_number(packet: bytes, names: bytes, value: int) -> bytes:
    """Set these properties, where the packet has them."""
    return re.sub(_NUMBER % names, rb"\g<1>%d" % value, packet)


def with_orientation(packet: bytes, orientation: int) -> bytes:
    return with_number(packet, b"tiff:Orientation", orientation)


def with_axes_swapped(packet: bytes) -> bytes:
    def swap(found: re.Match[bytes]) -> bytes:
        return found[1] + (b"Y" if found[2] == b"X" else b"X")

    return re.sub(rb"(tiff:|exif:FocalPlane)([XY])(?=Resolution)", swap, packet)
