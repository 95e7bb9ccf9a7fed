"""The mark as a stored format, judged by an XML parser and by exiftool."""

import json
from pathlib import Path
from xml.etree import ElementTree

import pytest
from helpers import save, set_tags, tags
from hypothesis import given
from hypothesis import strategies as st

from hjb_enhance.files.metadata.mark import Mark, mark_in, read_mark, with_mark, without_mark

SAMPLE = Path(__file__).with_name("mark_1.2.0.xmp")
MARK = Mark(
    ({"alpha": 1.15, "preset": "natural"}, {"alpha": 1.3, "preset": "natural", "auto": True}),
    (48213, 1602912115),
    "1.2.0",
)
RDF = b"http://www.w3.org/1999/02/22-rdf-syntax-ns#"
PACKETS = [
    b'<rdf:RDF xmlns:rdf="%b"><rdf:Description xmlns:a="urn:a" a:b="1 > 0"/></rdf:RDF>' % RDF,
    b"<r:RDF xmlns:r='%b'>\n <r:Description r:about=''\n >\n</r:Description></r:RDF>  " % RDF,
]


def stated(packet):
    """The mark's fields, as an XML parser finds them."""
    (description,) = ElementTree.fromstring(packet).iter(f"{{{RDF.decode()}}}Description")
    return json.loads(description.get("{urn:hjb-enhance:xmp/}Mark"))


def test_the_mark_of_release_1_2_0_is_read_and_written_alike():
    assert read_mark(SAMPLE) == MARK
    assert with_mark(None, MARK) == SAMPLE.read_bytes()


@given(st.sampled_from([None, *PACKETS]), st.text())
def test_any_setting_survives_and_other_xmp_stays_byte_for_byte(packet, text):
    mark = Mark(({"potential": text},), (1, 2))
    marked = with_mark(with_mark(packet, MARK), mark)
    assert stated(marked)["applied"] == [{"potential": text}]
    assert mark_in(marked) == mark
    assert without_mark(marked) == packet


@pytest.mark.parametrize("ending", [b"/>", b"></rdf:RDF>"])
def test_xmp_without_a_description_gets_one(ending):
    marked = with_mark(b'<rdf:RDF xmlns:rdf="%b"' % RDF + ending, MARK)
    assert stated(marked)["source"] == [48213, 1602912115]


def test_what_is_no_xmp_is_left_as_it_is():
    assert with_mark(b"\0junk", MARK) == b"\0junk"


def test_a_mark_is_found_after_other_programs_rewrote_it():
    packet = with_mark(None, MARK)
    assert mark_in(ElementTree.tostring(ElementTree.fromstring(packet))) == MARK
    path = save("a.jpg", xmp=packet)
    set_tags(path, "-XMP:Subject=holiday")
    assert json.loads(tags(path)["Mark"])["version"] == "1.2.0"
    assert read_mark(path) == MARK
    assert b"hjb" not in without_mark(path.read_bytes())


@pytest.mark.parametrize("change", [(b'"format":1', b'"format":2'), (b'"source":[', b'"source":')])
def test_a_later_or_damaged_mark_is_still_a_mark(change):
    assert mark_in(SAMPLE.read_bytes().replace(*change)) == Mark((), None, "")
