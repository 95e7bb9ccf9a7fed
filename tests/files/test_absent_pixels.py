"""No-data values and mask pages."""

import numpy as np
import pytest
import tifffile
from files.builders import masked_tiff, put, tiff_with
from helpers import dull, gap, load

import hjb_enhance as hjb

VALID = np.ones((64, 96), bool)
VALID[:, :40] = False


def with_no_data(pixels, value, **options):
    pixels[~VALID] = value
    return put("in.tif", tiff_with((42113, "s", 0, str(value)), pixels=pixels, **options))


@pytest.mark.parametrize("flags", [[], ["--tv", "--local", 0.5], ["--strip"]])
@pytest.mark.parametrize(
    ("dtype", "values"),
    [
        ("u1", (0, 255)),
        ("u2", (0, 65535)),
        ("i2", (-32768, -9999)),
        ("u4", (0, 2**32 - 1)),
        ("f4", (-9999, 0)),
    ],
)
def test_no_data_stays_as_it_is_and_steers_nothing(ok, dtype, values, flags):
    results = []
    for value in values:
        scene = dull()[..., 1].astype(dtype) * (1 if dtype == "u1" else 100)
        ok(with_no_data(scene, value), "out.tif", *flags)
        with tifffile.TiffFile("out.tif") as tiff:
            assert tiff.pages[0].nodata == value
            result = tiff.asarray()
        assert result.dtype == dtype
        assert np.array_equal(result != value, VALID)
        results.append(result[VALID])
    assert gap(*results).max() <= (1e-4 if dtype == "f4" else 1)


@pytest.mark.parametrize("value", [0, 128, 255])
def test_no_sample_becomes_no_data_or_ceases_to_be(ok, value):
    scene = dull()
    scene[:2, 50:], scene[-2:, 50:] = 1, 254
    source = with_no_data(scene, value)
    ok(source, "out.tif", "--preset", "paper", "--alpha", 2)
    assert np.array_equal(tifffile.imread("out.tif") == value, scene == value)


def test_a_picture_that_is_all_no_data_is_left(ok):
    put("in.tif", tiff_with((42113, "s", 0, "7"), pixels=np.full((8, 8), 7, "u1")))
    ok("in.tif", "out.tif")
    assert (tifffile.imread("out.tif") == 7).all()


@pytest.mark.parametrize("dtype", ["u1", "i2"])
def test_a_mask_page_stays_a_mask_and_hides_its_pixels(ok, dtype):
    results = []
    for hidden in (0, 250 if dtype == "u1" else -3000):
        scene = dull().astype(dtype)
        scene[~VALID] = hidden
        assert not ok(put("in.tif", masked_tiff(scene, VALID)), "out.tif").err
        with tifffile.TiffFile("out.tif") as tiff:
            kinds = [(page.subfiletype, page.photometric) for page in tiff.pages]
            result, mask = (page.asarray() for page in tiff.pages[:2])
        assert kinds == [(0, 2), (4, 4), (1, 2), (5, 4)]
        assert np.array_equal(mask, VALID)
        assert (result[~VALID] == hidden).all()
        results.append(result[:, 40:])
    assert np.array_equal(*results)
    if dtype == "u1":
        assert gap(results[0], hjb.enhance(dull()[:, 40:])).max() <= 1


def test_elsewhere_absent_pixels_are_transparent_or_named(ok):
    ok(put("in.tif", masked_tiff(dull(), VALID)), "out.png")
    assert np.array_equal(load("out.png")[..., 3] > 0, VALID)
    assert "absent" in ok(with_no_data(dull(), 0), "out.jpg").err


def test_a_mask_of_8_bits_keeps_its_values(ok):
    mask = np.tile(np.arange(96, dtype="u1") // 8 * 20, (64, 1))
    with tifffile.TiffWriter("in.tif") as writer:
        writer.write(dull(), metadata=None)
        writer.write(mask, subfiletype=1, metadata=None)
    with tifffile.TiffFile("in.tif", mode="r+") as tiff:
        tiff.pages[1].tags[254].overwrite(4)
    ok("in.tif", "out.tif")
    with tifffile.TiffFile("out.tif") as tiff:
        assert tiff.pages[1].is_mask
        assert np.array_equal(tiff.pages[1].asarray(), mask)


@pytest.mark.parametrize("flags", [[], ["--tv"]])
def test_a_palette_keeps_its_no_data(ok, flags):
    colors = np.tile(np.arange(256, dtype="u2")[::-1] * 257, (3, 1))
    ok(with_no_data(dull()[..., 1].copy(), 3, colormap=colors), "out.tif", *flags)
    assert np.array_equal((np.atleast_3d(tifffile.imread("out.tif")) != 3).all(axis=2), VALID)


def test_a_whole_colour_can_be_no_data(ok):
    scene = dull()
    scene[~VALID] = 255, 0, 255
    items = '<GDALMetadata><Item name="NODATA_VALUES">255 0 255</Item></GDALMetadata>'
    ok(put("in.tif", tiff_with((42112, "s", 0, items), pixels=scene)), "out.tif")
    result = tifffile.imread("out.tif")
    assert (result[~VALID] == (255, 0, 255)).all()
    assert gap(result[:, 40:], hjb.enhance(scene[:, 40:])).max() <= 1
