"""Edits that need XMP parsed as XML: joining packets, splitting one, and choosing properties.

Each function raises ValueError for a packet that is not well formed.
"""

import re
from collections.abc import Callable
from hashlib import md5
from typing import Any, NamedTuple
from xml.dom import minidom
from xml.parsers.expat import ExpatError

EXTENSION_POINTER = "xmpNote:HasExtendedXMP"
_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_NOTE = "http://ns.adobe.com/xmp/note/"
_WRAPPER = '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>%s<?xpacket end="w"?>'
_ROOM_FOR_POINTER = 256


class _Property(NamedTuple):
    description: Any
    node: Any
    """An element or an attribute of the description."""

    @property
    def size(self) -> int:
        if isinstance(self.node, minidom.Attr):
            return len(f"{self.node.name}{self.node.value}".encode())
        return len(self.node.toxml().encode())

    def remove(self) -> None:
        if isinstance(self.node, minidom.Attr):
            self.description.removeAttributeNode(self.node)
        else:
            self.description.removeChild(self.node)

    def move_to(self, description: Any) -> None:
        if isinstance(self.node, minidom.Attr):
            description.setAttribute(self.node.name, self.node.value)
        else:
            description.appendChild(self.node)


def merged(first: bytes, second: bytes) -> bytes:
    """One packet with the properties of both. Where both have a property, the first's counts."""
    root, descriptions = _parse(first)
    known = {(found.node.namespaceURI, found.node.localName) for found in _properties(descriptions)}
    # Some readers of motion photos and gain maps look at the first description only.
    target = descriptions[0]
    for description in _parse(second)[1]:
        for found in _properties([description]):
            if (found.node.namespaceURI, found.node.localName) in known:
                found.remove()
        own, theirs = _declarations(target), _declarations(description)
        prefixes_clash = any(own.get(name, uri) != uri for name, uri in theirs.items())
        if prefixes_clash:
            for name, uri in theirs.items():
                description.setAttribute(name, uri)
            target.parentNode.appendChild(description)
            continue
        for name, uri in theirs.items():
            if name not in own:
                target.setAttribute(name, uri)
        for found in _properties([description]):
            found.move_to(target)
    return _as_packet(root)


def split(packet: bytes, room: int, stays: Callable[[str], bool]) -> tuple[bytes, bytes, bytes]:
    """Split for JPEG: a packet that fits in `room`, the extension, and the digest that ties them.

    The largest properties move. Small ones whose name `stays` accepts are the last to.
    """
    root, descriptions = _parse(packet)
    if len(whole := _as_packet(root)) <= room:  # it was mostly padding
        return whole, b"", b""
    # Both parts start as the whole, and each property is then removed from one of them.
    extension_root, copies = _parse(packet)
    pairs = zip(_properties(descriptions), _properties(copies), strict=True)

    def order_of_moving(pair: tuple[_Property, _Property]) -> tuple[bool, int]:
        size = pair[0].size
        return size < room // 4 and stays(pair[0].node.nodeName), -size

    excess = len(whole) + _ROOM_FOR_POINTER - room
    for original, copy in sorted(pairs, key=order_of_moving):
        if excess > 0:
            excess -= original.size
            original.remove()
        else:
            copy.remove()
    extension = extension_root.toxml().encode()
    digest = md5(extension, usedforsecurity=False).hexdigest().upper()
    descriptions[0].setAttribute("xmlns:xmpNote", _NOTE)
    descriptions[0].setAttribute(EXTENSION_POINTER, digest)
    if len(standard := _as_packet(root)) > room:
        raise ValueError("the packet cannot be split")
    return standard, extension, digest.encode()


def only(packet: bytes, namespaces: re.Pattern[str]) -> bytes | None:
    """A new packet with just the properties in these namespaces; None if there are none."""
    skeleton = (
        f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{_RDF}">'
        '<rdf:Description rdf:about=""/></rdf:RDF></x:xmpmeta>'
    )
    root, (target,) = _parse(skeleton.encode())
    properties = _properties(_parse(packet)[1])
    kept = [found for found in properties if namespaces.match(found.node.namespaceURI or "")]
    for found in kept:
        for name, uri in _declarations(found.description).items():
            if namespaces.match(uri) or (uri == _RDF and name != "xmlns:rdf"):
                target.setAttribute(name, uri)
        found.move_to(target)
    return _as_packet(root) if kept else None


def _parse(packet: bytes) -> tuple[Any, list[Any]]:
    """The outermost element, and the descriptions that hold the properties."""
    if re.search(rb"<!(?:DOCTYPE|ENTITY)|\0[^\0]", packet.strip()):
        raise ValueError("XMP is UTF-8, and defines no entities")
    try:
        document = minidom.parseString(packet.strip(b"\0 \t\r\n"))
        graphs = document.getElementsByTagNameNS(_RDF, "RDF")
    except (ExpatError, RecursionError, LookupError) as error:
        raise ValueError("XMP is not well formed") from error
    if not graphs or not (descriptions := _child_elements(graphs[0])):
        raise ValueError("XMP describes nothing")
    return document.documentElement, descriptions


def _as_packet(root: Any) -> bytes:
    return (_WRAPPER % root.toxml()).encode()


def _child_elements(parent: Any) -> list[Any]:
    return [node for node in parent.childNodes if isinstance(node, minidom.Element)]


def _properties(descriptions: list[Any]) -> list[_Property]:
    found = []
    for description in descriptions:
        found += [_Property(description, node) for node in _child_elements(description)]
        for node in description.attributes.values():
            if node.prefix not in (None, "xmlns", "xml") and node.namespaceURI != _RDF:
                found.append(_Property(description, node))
    return found


def _declarations(element: Any) -> dict[str, str]:
    """The `xmlns:` attributes that hold at an element, its ancestors' included."""
    declared: dict[str, str] = {}
    while isinstance(element, minidom.Element):
        for name, uri in element.attributes.items():
            if name.startswith("xmlns:"):
                declared.setdefault(name, uri)
        element = element.parentNode
    return declared
