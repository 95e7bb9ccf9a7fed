"""Camera raw, from a DNG whose scene is known."""

import struct
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile
from files.builders import box, coded, dng, exif_with_maker_note, put
from helpers import dull, gap, load, set_tags, tags
from PIL import Image, ImageFilter

import hjb_enhance as hjb
from hjb_enhance.files.codecs import raw_tags
from hjb_enhance.files.picture import Picture

SCENE = np.array(Image.fromarray(dull(192, 128)).filter(ImageFilter.GaussianBlur(2)))
FACTS = {
    "DateTimeOriginal": "2021:06:05 14:30:00",
    "LensModel": "35mm F2",
    "ExposureTime": 0.004,
    "FNumber": 5.6,
    "ISO": 200,
    "GPSLatitude": 48.5,
    "Subject": "harbour",
}


@pytest.mark.parametrize("name", ["in.dng", "in.tif"])
def test_it_is_developed_whole_at_16_bits_with_the_cameras_white_balance(ok, name):
    ok(put(name, dng(SCENE)), "out.tif")
    result = tifffile.imread("out.tif")
    assert (result.dtype, result.shape) == ("u2", SCENE.shape)
    assert len(np.unique(result)) > 5000
    assert gap(result / 257, hjb.enhance(SCENE)).mean() < 3


@pytest.mark.parametrize(("orientation", "turns"), [(3, 2), (6, -1), (8, 1)])
def test_it_comes_out_upright(ok, orientation, turns):
    assert not ok(put("in.dng", dng(SCENE, orientation)), "out.jpg").err
    assert gap(load("out.jpg"), np.rot90(hjb.enhance(SCENE), turns)).mean() < 4


@pytest.mark.parametrize("extension", ["jpg", "tif"])
def test_its_date_camera_lens_exposure_and_place_are_kept(ok, extension):
    settings = (f"-{name}={value}" for name, value in FACTS.items())
    set_tags(put("in.dng", dng(SCENE)), *settings, "-XMP-crs:Exposure2012=1")
    assert "development settings" in ok("in.dng", f"out.{extension}").err
    found = tags(f"out.{extension}")
    assert found.items() >= (FACTS | {"Make": "Maker", "Model": "Model 1"}).items()
    assert not {"DNGVersion", "Exposure2012"} & found.keys()
    ok(f"out.{extension}", f"out.{extension}", "--overwrite")  # it no longer counts as raw


BLOCK = exif_with_maker_note()
PREVIEW = coded("JPEG", exif=b"Exif\0\0" + BLOCK)
CANON = bytes.fromhex("85c0b687820f11e08111f4ce462b6a48")


@pytest.mark.parametrize(
    ("data", "preview"),
    [
        (b"IIRO" + BLOCK[4:], b""),
        (b"FUJIFILM".ljust(84) + struct.pack(">II", 92, len(PREVIEW)) + PREVIEW, b""),
        (b"\0MRM\0\0\1\0\0TTW" + len(BLOCK).to_bytes(4) + BLOCK, b""),
        (box(b"ftyp", b"crx ") + box(b"moov", box(b"uuid", CANON + box(b"CMT1", BLOCK))), b""),
        (b"FOVb", PREVIEW),
    ],
    ids=["ORF", "RAF", "MRW", "CR3", "X3F"],
)
def test_tags_are_found_in_containers_that_are_not_tiff(data, preview):
    shot = SimpleNamespace(
        shutter_speed=0.01, aperture=4, focal_length=50, iso_speed=0, timestamp=None
    )
    libraw = SimpleNamespace(other=shot, lens=SimpleNamespace(model="50mm"))
    metadata = raw_tags.read_metadata(data, libraw, preview, Picture("camera raw", []))
    found = tags(put("tags.exif", metadata.exif))
    assert (found["Make"], found["LensModel"], found["ExposureTime"]) == ("Canon", "50mm", 0.01)


@pytest.mark.parametrize("name", ["in.dng", "in.tif"])
def test_it_is_never_written_to(run, name):
    put(name, original := dng(SCENE))
    finished = run(name, name, "--overwrite")
    assert finished.status
    assert "never written to" in finished.err
    assert Path(name).read_bytes() == original


def test_one_that_is_cut_short_or_too_large_is_refused(run):
    run(put("in.dng", dng(SCENE)[:-9000]), "out.jpg").refused(1, "in.dng", "cut short")
    run(put("in.dng", dng(SCENE)), "out.jpg", "--max-pixels", 9999).refused(1, "--max-pixels")
    run(put("in.nef", b"Dear all" * 99), "out.jpg").refused(1, "in.nef")


def test_without_the_extra_one_line_says_how_to_get_it(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "rawpy", None)
    run(put("in.dng", dng(SCENE)), "out.jpg").refused(1, "in.dng", 'pip install ".[raw]"')
