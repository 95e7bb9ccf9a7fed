"""XMP too long for one JPEG segment: the largest properties move into a second packet."""

import re
from hashlib import md5
from typing import Any
from xml.dom import minidom
from xml.parsers.expat import ExpatError

from hjb_enhance.files.metadata import xmp

_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_NOTE = "http://ns.adobe.com/xmp/note/"
_POINTER = "xmpNote:HasExtendedXMP"
_WRAPPER = '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>%s<?xpacket end="w"?>'
_OVERHEAD = 256


def without_pointer(packet: bytes) -> bytes:
    return xmp.without(packet, _POINTER.encode())


def merged(standard: bytes, extension: bytes) -> bytes:
    """One packet with the properties of both. Raises ValueError unless both are sound."""
    root, descriptions = _parse(without_pointer(standard))
    for description in _parse(extension)[1]:
        ancestor = description
        while (ancestor := ancestor.parentNode).attributes is not None:
            for name, value in ancestor.attributes.items():
                if name.startswith("xmlns:") and not description.hasAttribute(name):
                    description.setAttribute(name, value)
        descriptions[0].parentNode.appendChild(description)
    return (_WRAPPER % root.toxml()).encode()


def split(packet: bytes, room: int) -> tuple[bytes, bytes, bytes]:
    """A packet that fits in `room`; the rest, if any; and the digest that ties them together."""
    (root, descriptions), (rest, copies) = _parse(packet), _parse(packet)
    if len(whole := (_WRAPPER % root.toxml()).encode()) <= room:  # it was mostly padding
        return whole, b"", b""
    excess = len(whole) + _OVERHEAD - room
    twins = zip(_properties(descriptions), _properties(copies), strict=True)
    for (size, *original), (_, *copy) in sorted(twins, key=lambda pair: -pair[0][0]):
        owner, node = original if excess > 0 else copy
        (owner.removeAttributeNode if isinstance(node, minidom.Attr) else owner.removeChild)(node)
        excess -= size
    extension = rest.toxml().encode()
    digest = md5(extension, usedforsecurity=False).hexdigest().upper()
    descriptions[0].setAttribute("xmlns:xmpNote", _NOTE)
    descriptions[0].setAttribute(_POINTER, digest)
    if len(standard := (_WRAPPER % root.toxml()).encode()) > room:
        raise ValueError("the packet cannot be split")
    return standard, extension, digest.encode()


def _parse(packet: bytes) -> tuple[Any, list[Any]]:
    """The outermost element, and the descriptions that hold the properties."""
    if re.search(rb"<!(?:DOCTYPE|ENTITY)|\0[^\0]", packet.strip()):
        raise ValueError("XMP is UTF-8, and defines no entities")
    try:
        document = minidom.parseString(packet.strip(b"\0 \t\r\n"))
        graphs = document.getElementsByTagNameNS(_RDF, "RDF")
    except (ExpatError, RecursionError, LookupError) as error:
        raise ValueError("XMP is not well formed") from error
    descriptions = [node for graph in graphs[:1] for node in _elements(graph)]
    if not descriptions:
        raise ValueError("XMP describes nothing")
    return document.documentElement, descriptions


def _elements(parent: Any) -> list[Any]:
    return [node for node in parent.childNodes if isinstance(node, minidom.Element)]


def _properties(descriptions: list[Any]) -> list[tuple[int, Any, Any]]:
    """Each with its size and its description."""
    found = []
    for owner in descriptions:
        found += [(len(node.toxml().encode()), owner, node) for node in _elements(owner)]
        for node in owner.attributes.values():
            if node.prefix not in (None, "xmlns", "xml") and node.namespaceURI != _RDF:
                found.append((len(f"{node.name}{node.value}".encode()), owner, node))
    return found
