"""Metadata that new pixels would make false, and the channels of a stack."""

import numpy as np
import pytest
import tifffile
from files.builders import oriented, put, tiff_with, xmp_packet
from helpers import dull, load, save, tags, with_one_map
from PIL import Image


@pytest.mark.parametrize("target", ["png", "tif", "webp", "avif", "heic"])
def test_sizes_and_places_turn_with_the_picture(ok, target):
    exif = oriented(6)
    exif.update({282: 300.0, 283: 150.0, 296: 2})
    exif.get_ifd(0x8769).update({40962: 96, 40963: 64, 37396: (10, 20, 8, 4)})
    packet = xmp_packet(
        'exif:PixelXDimension="96"', "<exif:PixelYDimension>64</exif:PixelYDimension>"
    )
    ok(save("in.jpg", exif=exif, xmp=packet), f"out.{target}")
    for group in ("EXIF", "XMP"):
        found = tags(f"out.{target}", f"-{group}:all")
        assert (found["ExifImageWidth"], found["ExifImageHeight"]) == (64, 96)
    found = tags(f"out.{target}", "-EXIF:all")
    assert (found["XResolution"], found["YResolution"]) == (150, 300)
    assert found["SubjectArea"] == "43 10 4 8"


def test_a_heic_that_is_stored_sideways_keeps_its_stated_size(ok):
    exif = oriented(6)
    exif.get_ifd(0x8769).update({40962: 96, 40963: 64})
    ok(save("in.heic", exif=exif.tobytes()), "out.heic")
    found = tags("out.heic")
    assert (found["ExifImageWidth"], found["ExifImageHeight"], found["Orientation"]) == (96, 64, 6)
    assert load("out.heic").shape[:2] == (96, 64)


def test_statistics_and_units_go_but_other_items_stay(ok):
    items = (
        '<GDALMetadata><Item name="STATISTICS_MEAN" sample="0">110</Item>'
        '<Item name="SCALE" sample="0" role="scale">0.1</Item>'
        '<Item name="SENSOR">Aerial</Item></GDALMetadata>'
    )
    put("in.tif", tiff_with((42112, "s", 0, items), (280, "H", 1, 70), (281, "H", 1, 185)))
    assert "physical units" in ok("in.tif", "out.tif").err
    with tifffile.TiffFile("out.tif") as tiff:
        found = tiff.pages[0].tags
        assert (
            found[42112].value == '<GDALMetadata><Item name="SENSOR">Aerial</Item></GDALMetadata>'
        )
        assert 280 not in found
        assert 281 not in found


@pytest.mark.parametrize("order", "<>")
def test_imagej_loses_its_display_ranges_and_keeps_its_labels(ok, order):
    notes = {"axes": "CYX", "Ranges": (70.0, 185.0) * 2, "Labels": ["red", "green"], "min": 70}
    stack = np.moveaxis(dull()[..., :2], 2, 0)
    tifffile.imwrite("in.tif", stack, imagej=True, metadata=notes, byteorder=order)
    ok("in.tif", "out.tif")
    with tifffile.TiffFile("out.tif") as tiff:
        assert not {"Ranges", "min"} & tiff.imagej_metadata.keys()
        assert tiff.imagej_metadata["Labels"] == ["red", "green"]


@pytest.mark.parametrize(
    ("kind", "axes"), [("imagej", "ZCYX"), ("ome", "ZCYX"), ("ome", "CZYX"), ("shaped", "CZYX")]
)
def test_each_channel_of_a_stack_has_its_own_map(ok, kind, axes):
    plane = dull()[..., 1].astype("u2")
    channels = np.array([[plane * gain + 50 * z for z in range(3)] for gain in (250, 5)])
    stack = channels if axes[0] == "C" else channels.swapaxes(0, 1)
    options = {kind: True, "photometric": "minisblack", "metadata": {"axes": axes}}
    tifffile.imwrite("in.tif", stack, **options)
    ok("in.tif", "out.tif")
    result = np.moveaxis(tifffile.imread("out.tif"), axes.index("C"), 0)
    for before, after in zip(channels, result, strict=True):
        assert np.array_equal(after, with_one_map(before))


def test_colour_labels_follow_a_conversion(ok):
    packet = xmp_packet('photoshop:ColorMode="4" xmp:Rating="2"')
    Image.fromarray(dull()).convert("CMYK").save("in.jpg", xmp=packet)
    ok("in.jpg", "out.png")
    found = tags("out.png")
    assert found["Rating"] == 2
    assert "ColorMode" not in found
