"""The mark: one XMP property by which a picture says that it was enhanced, how, and from what.

Its format is released, and is described in docs/record.md. Packets are edited as text, so that
all else in them stays byte for byte. Nothing here imports numpy.
"""

import json
import mmap
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from hjb_enhance.version import __version__

_FORMAT = 1
_NAMESPACE = b"urn:hjb-enhance:xmp/"
_RDF_NAMESPACE = b"http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_EMPTY_PACKET = (
    b'<?xpacket begin="\xef\xbb\xbf" id="W5M0MpCehiHzreSzNTczkc9d"?>'
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="' + _RDF_NAMESPACE + b'">'
    b'<rdf:Description rdf:about=""/></rdf:RDF></x:xmpmeta><?xpacket end="w"?>'
)
_QUOTED = rb"""(?:"[^"]*"|'[^']*')"""
_ATTRIBUTES = rb"(?:\s+[^\s=<>]+\s*=\s*" + _QUOTED + rb")*"
_LONGEST_DECLARATION = 100


class Mark(NamedTuple):
    applied: tuple[dict[str, Any], ...]
    """The settings of each enhancement so far, oldest first. Empty if the mark cannot be read."""
    source: tuple[int, int] | None
    """The size and the CRC-32 of the file that the last one was made from."""
    version: str = __version__


def with_mark(packet: bytes | None, mark: Mark) -> bytes:
    """The XMP packet with this mark in place of any other. One that is no RDF stays as it is."""
    packet = without_mark(packet) or _EMPTY_PACKET
    rdf = re.escape(_prefix_of(_RDF_NAMESPACE, packet) or b"rdf")
    attributes = b" xmlns:hjb=\"%b\" hjb:Mark='%b'" % (_NAMESPACE, _as_text(mark))
    # The mark joins the first description, since some readers of phone photos expect only one.
    if description := re.search(b"<%b:Description%b" % (rdf, _ATTRIBUTES), packet):
        return packet[: description.end()] + attributes + packet[description.end() :]
    if graph := re.search(rb"(<(%b):RDF%b)\s*(/?)>" % (rdf, _ATTRIBUTES), packet):
        start_tag, prefix, closes_itself = graph.groups()
        added = b'%b><%b:Description %b:about=""%b/>' % (start_tag, prefix, prefix, attributes)
        if closes_itself:
            added += b"</%b:RDF>" % prefix
        return packet[: graph.start()] + added + packet[graph.end() :]
    return packet


def without_mark(packet: bytes | None) -> bytes | None:
    """The XMP packet as it was before it was marked. None if it holds nothing else."""
    if not packet or not (prefix := _prefix_of(_NAMESPACE, packet)):
        return packet
    packet = _property_pattern(prefix).sub(b"", packet)
    packet = re.sub(rb"\sxmlns:%b\s*=\s*%b" % (re.escape(prefix), _QUOTED), b"", packet)
    return None if packet == _EMPTY_PACKET else packet


def mark_in(data: bytes | mmap.mmap | None) -> Mark | None:
    """The mark in an XMP packet, in whichever form another program has rewritten it."""
    if not data or not (prefix := _prefix_of(_NAMESPACE, data)):
        return None
    found = _property_pattern(prefix).search(data)
    if not found:
        return None
    return _from_text(found["quoted"][1:-1] if found["quoted"] else found["content"])


def read_mark(path: Path) -> Mark | None:
    """A file's mark, without decoding its pixels.

    Every format stores XMP as plain text, so the file is simply searched. That misses the XMP that
    a few programs compress in a PNG: where a miss would do harm, use the decoded picture's XMP.
    """
    with (
        suppress(OSError, ValueError),
        open(path, "rb") as stream,
        mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data,
    ):
        return mark_in(data)
    return None


def _prefix_of(namespace: bytes, data: bytes | mmap.mmap) -> bytes | None:
    """Programs that rewrite XMP may give a namespace another prefix."""
    position = data.find(namespace)
    if position < 0:
        return None
    before = data[max(position - _LONGEST_DECLARATION, 0) : position]
    declaration = re.search(rb"""xmlns:([\w.-]+)\s*=\s*["']\Z""", before)
    return declaration[1] if declaration else None


def _property_pattern(prefix: bytes) -> re.Pattern[bytes]:
    """XMP lets a property be either an attribute or an element."""
    name = re.escape(prefix) + b":Mark"
    attribute = rb"\s%b\s*=\s*(?P<quoted>%b)" % (name, _QUOTED)
    element = rb"<%b%b\s*>(?P<content>[^<]*)</%b\s*>" % (name, _ATTRIBUTES, name)
    return re.compile(attribute + b"|" + element)


def _as_text(mark: Mark) -> bytes:
    fields = {"format": _FORMAT, **mark._asdict()}
    text = json.dumps(fields, separators=(",", ":"), sort_keys=True)
    # These occur only inside JSON's strings. With JSON's own escapes, XML needs none.
    return re.sub("[<>&']", lambda found: f"\\u{ord(found[0]):04x}", text).encode()


def _from_text(text: bytes) -> Mark:
    from html import unescape

    with suppress(ValueError, TypeError, KeyError, ArithmeticError, RecursionError):
        fields = json.loads(unescape(text.decode()))
        if fields["format"] == _FORMAT:
            size, crc32 = map(int, fields["source"])
            return Mark(tuple(map(dict, fields["applied"])), (size, crc32), str(fields["version"]))
    # It is damaged, or from a later version. It still shows that the picture is no original.
    return Mark(applied=(), source=None, version="")
