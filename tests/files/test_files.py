"""Pixels, depth and frames, as other readers see them."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pillow_heif
import pytest
import tifffile
from helpers import (
    call,
    dull,
    gap,
    load,
    load_deep,
    magick,
    save,
    tags,
    tool,
    with_alpha,
    with_one_map,
)
from PIL import Image, ImageSequence, JpegImagePlugin

import hjb_enhance as hjb

LOSSLESS = ["png", "tif", "webp", "avif", "heic", "bmp", "ppm"]


def deep_ramp(name):
    """30000..30255 in 16-bit RGB, written by ImageMagick."""
    samples = np.tile(np.arange(30000, 30256, dtype=">u2")[:, None], (16, 1, 3))
    Path("ramp.pnm").write_bytes(b"P6 256 16 65535\n" + samples.tobytes())
    magick("ramp.pnm", "-type", "TrueColor", "PNG48:" * name.endswith("png") + name)
    return name


def frames_of(path):
    with Image.open(path) as image:
        return [
            (np.array(frame.convert("RGB")), frame.info.get("duration"))
            for frame in ImageSequence.Iterator(image)
        ]


@pytest.mark.parametrize("extension", LOSSLESS)
def test_lossless_stays_lossless(ok, extension):
    ok(save("in.png"), f"out.{extension}")
    assert np.array_equal(load(f"out.{extension}"), hjb.enhance(dull()))
    ok(f"out.{extension}", f"again.{extension}")
    assert np.array_equal(load(f"again.{extension}"), hjb.enhance(hjb.enhance(dull())))


@pytest.mark.parametrize("extension", ["png", "tif", "webp", "avif", "heic", "bmp"])
@pytest.mark.parametrize("flags", [[], ["--quality", 70]])
def test_alpha_is_kept_exactly(ok, extension, flags):
    picture = with_alpha(dull())
    ok(save("in.png", picture), f"out.{extension}", *flags)
    result = load(f"out.{extension}")
    assert np.array_equal(result[..., 3], picture[..., 3])
    assert gap(result, hjb.enhance(picture))[picture[..., 3] > 0].mean() < 6


@pytest.mark.parametrize(
    ("extension", "mode"),
    [
        *(("png", mode) for mode in ("1", "L", "LA", "P", "I;16")),
        *(("tif", mode) for mode in ("1", "L", "LA", "P", "CMYK", "I;16")),
        *(("bmp", mode) for mode in ("1", "L", "P")),
        *[("jpg", "L"), ("jpg", "CMYK"), ("gif", "P"), ("pbm", "1"), ("pgm", "L")],
    ],
)
def test_the_kind_of_pixel_is_kept(ok, extension, mode):
    source = Image.fromarray(dull())
    if mode == "I;16":
        source = Image.fromarray(dull()[..., 1].astype("u2") * 257)
    source.convert(mode, palette=Image.Palette.ADAPTIVE).save(f"in.{extension}")
    ok(f"in.{extension}", f"out.{extension}")
    with Image.open(f"out.{extension}") as result:
        assert result.mode == mode
    before, after = (load_deep(f"{name}.{extension}").astype(float) for name in ("in", "out"))
    assert np.corrcoef(before.ravel(), after.ravel())[0, 1] > 0.9
    assert np.array_equal(before, after) if mode == "1" else after.std() > 1.5 * before.std()


@pytest.mark.parametrize("extension", ["png", "tif", "ppm"])
def test_a_narrow_16_bit_ramp_keeps_its_levels(ok, extension):
    ok(deep_ramp(f"in.{extension}"), f"out.{extension}")
    result = load_deep(f"out.{extension}")
    assert len(np.unique(result)) >= 250
    assert np.ptp(result) > 3 * 255


@pytest.mark.parametrize("extension", ["avif", "heic"])
def test_formats_of_12_bits_keep_that_many(ok, extension):
    picture = (dull() * 257.0 + np.random.default_rng(0).integers(0, 257, (64, 96, 3))).astype("u2")
    tifffile.imwrite("in.tif", picture)
    assert "12 bits" in ok("in.tif", f"out.{extension}").err
    ok(f"out.{extension}", f"again.{extension}").refused(0, "already been enhanced")
    ok(f"again.{extension}", "back.tif")
    assert "12" in str(tags(f"again.{extension}")["ImagePixelDepth"])
    expected = hjb.enhance(hjb.enhance(hjb.enhance(picture)))
    assert gap(tifffile.imread("back.tif"), expected).mean() < 64


def test_16_bit_grey_to_jpeg_is_a_ramp(ok):
    ramp = np.tile(np.linspace(0, 65535, 256).astype("u2"), (16, 1))
    assert "depth" in ok(save("in.png", ramp), "out.jpg").err
    assert np.corrcoef(load("out.jpg")[8], ramp[8])[0, 1] > 0.99


def test_12_bit_data_in_a_16_bit_file_becomes_visible(ok):
    ok(save("in.tif", np.tile(np.arange(800, 1401, dtype="u2"), (8, 1))), "out.tif")
    assert np.ptp(load_deep("out.tif", "gray")) > 0.7 * 65535


def test_float_samples_keep_their_nans(ok):
    picture = dull().astype("f4") / 255
    picture[:20] = np.nan
    tifffile.imwrite("in.tif", picture, photometric="rgb")
    ok("in.tif", "out.tif")
    result = tifffile.imread("out.tif")
    assert result.dtype == "f4"
    assert np.isnan(result[:20]).all()
    assert np.allclose(result[20:], hjb.enhance(picture[20:]))


def test_signed_samples_keep_their_type_and_order(ok):
    tifffile.imwrite("in.tif", np.tile(np.arange(-1000, 1000, 4, dtype="i2"), (8, 1)))
    ok("in.tif", "out.tif")
    result = tifffile.imread("out.tif")
    assert result.dtype == "i2"
    assert (np.diff(result.astype(int)) >= 0).all()


@pytest.mark.parametrize(("quality", "subsampling"), [(60, 2), (95, 0), (80, 1)])
def test_a_jpeg_keeps_its_quality_and_subsampling(ok, quality, subsampling):
    ok(save("in.jpg", quality=quality, subsampling=subsampling), "out.jpg")
    with Image.open("in.jpg") as before, Image.open("out.jpg") as after:
        assert after.quantization == before.quantization
        assert JpegImagePlugin.get_sampling(after) == subsampling


@pytest.mark.parametrize("factors", ["1x2", "4x1"])
def test_a_jpeg_keeps_a_rare_subsampling(ok, factors):
    magick(save("plain.png"), "-sampling-factor", factors, "in.jpg")
    ok("in.jpg", "out.jpg")
    assert tags("out.jpg")["YCbCrSubSampling"] == factors.replace("x", " ")


@pytest.mark.parametrize("subsampling", [0, 1, 2])
def test_a_jpeg_coded_in_bands_equals_one_coded_whole(ok, subsampling):
    settings = {"quality": 85, "subsampling": subsampling}
    ok(save("in.jpg", dull(2501, 1903), progressive=True, **settings), "out.jpg")
    expected = save("whole.jpg", hjb.enhance(load("in.jpg")), **settings)
    assert np.array_equal(load("out.jpg"), load(expected))


@pytest.mark.parametrize("extension", ["webp", "avif", "heic"])
def test_other_lossy_formats_follow_the_inputs_quality(ok, extension):
    sizes = []
    for quality in (40, 90):
        source = save(f"in.{extension}", dull(300, 200), quality=quality)
        ok(source, f"out.{extension}")
        sizes.append(Path(f"out.{extension}").stat().st_size)
        assert 0.8 < sizes[-1] / source.stat().st_size < 3.5
    assert sizes[0] < sizes[1] / 1.5


def test_transparency_in_a_jpeg_becomes_white(ok):
    assert "flattened on white" in ok(save("in.png", with_alpha(dull())), "out.jpg").err
    assert load("out.jpg")[:, :8].min() >= 250


def test_files_are_read_by_content(ok):
    ok(save("in.JPG", format="PNG"), "out.PNG")
    assert np.array_equal(load("out.PNG"), hjb.enhance(dull()))


@pytest.mark.parametrize(
    ("source", "target"),
    [(kind, kind) for kind in ("gif", "png", "webp", "avif")] + [("gif", "webp"), ("webp", "png")],
)
def test_an_animation_keeps_its_timing_and_has_one_map(ok, source, target):
    pictures = [dull() // 8 * 8 for _ in range(3)]
    pictures[1][:16, :16] = 250
    first, *rest = map(Image.fromarray, pictures)
    exact = {"lossless": True, "quality": 100}
    first.save(f"in.{source}", save_all=True, append_images=rest, duration=[50, 120, 30], **exact)
    ok(f"in.{source}", f"out.{target}")
    frames, durations = zip(*frames_of(f"out.{target}"), strict=True)
    assert durations == (50, 120, 30)
    assert gap(frames[0], frames[1])[24:].mean() < 1
    assert frames[1][:12, :12].min() > 240
    assert frames[0].std() > 1.2 * pictures[0].std()


def test_an_animated_png_keeps_its_poster(ok):
    poster, *rest = (Image.fromarray(dull() + shift) for shift in (0, 20, 40))
    poster.save("in.png", save_all=True, append_images=rest, default_image=True, duration=70)
    ok("in.png", "out.png")
    frames, durations = zip(*frames_of("out.png"), strict=True)
    assert durations[1:] == (70, 70)
    assert frames[0].mean() < frames[1].mean() < frames[2].mean()


def test_a_16_bit_animation_keeps_its_depth(ok):
    tifffile.imwrite("in.tif", stack := np.array([dull(), dull() + 9], "u2") * 251)
    ok("in.tif", "out.png")
    ok("out.png", "again.png")
    raw = call(tool("ffmpeg"), "-i", "again.png", "-fps_mode", "passthrough", "-f", "rawvideo", "-")
    expected = with_one_map(with_one_map(stack))
    assert np.array_equal(np.frombuffer(raw, ">u2").reshape(expected.shape), expected)


def test_a_stack_keeps_its_pages_and_axes(ok):
    stack = np.array([dull()[..., 0] + shift for shift in (0, 20, 40)], "u2") * 200
    tifffile.imwrite("in.tif", stack, imagej=True, metadata={"axes": "ZYX"})
    ok("in.tif", "out.tif")
    with tifffile.TiffFile("out.tif") as result:
        assert result.series[0].axes == "ZYX"
        assert np.array_equal(result.asarray(), with_one_map(stack))
    assert "first of 3" in ok("in.tif", "out.jpg").err


def test_heic_without_its_extra_says_how_to_get_it(run, monkeypatch):
    pillow_heif.from_pillow(Image.fromarray(dull())).save("in.heic")
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    run("in.heic", "out.jpg").refused(1, "in.heic", 'pip install ".[heif]"')


@pytest.mark.parametrize("extension", ["jpg", "gif", *LOSSLESS])
def test_half_a_file_is_refused(run, tmp_path, extension):
    source = save(f"in.{extension}", dull(300, 200))
    source.write_bytes(source.read_bytes()[: source.stat().st_size // 2])
    run(source, "out.png").refused(1, source.name)
    assert [path.name for path in tmp_path.iterdir()] == [source.name]


@pytest.mark.parametrize(("content", "cause"), [(b"", "empty"), (b"Dear all", "not a picture")])
def test_what_is_no_picture_is_refused(run, content, cause):
    Path("in.jpg").write_bytes(content)
    Path("out.jpg").write_bytes(b"earlier work")
    run("in.jpg", "out.jpg").refused(1, "in.jpg", cause)
    assert Path("out.jpg").read_bytes() == b"earlier work"


def test_a_220_megapixel_panorama_works(ok, run, monkeypatch):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", None)
    Image.fromarray(dull()).resize((44000, 5000), Image.Resampling.NEAREST).save("in.jpg")
    run("in.jpg", "out.jpg", "--max-pixels", 10**8).refused(1, "100,000,000", "--max-pixels")
    ok("in.jpg", "out.jpg")
    with Image.open("out.jpg") as result:
        assert result.size == (44000, 5000)
        result.draft("RGB", (96, 64))
        assert (
            gap(result.resize((96, 64), Image.Resampling.NEAREST), hjb.enhance(dull())).mean() < 4
        )


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on address space")
@pytest.mark.parametrize(
    ("extension", "old", "new"),
    [
        ("png", b"\0\0\0\x60\0\0\0\x40", (100_000).to_bytes(4) * 2),
        ("bmp", b"\x60\0\0\0\x40\0\0\0", (100_000).to_bytes(4, "little") * 2),
        ("avif", b"\0\0\0\x60\0\0\0\x40", (100_000).to_bytes(4) * 2),
        ("ppm", b"96 64", b"100000 100000"),
        ("jpg", b"\x08\0\x40\0\x60", b"\x08" + (65_000).to_bytes(2) * 2),
        ("gif", b"\x60\0\x40\0", b"\xff" * 4),
        ("tif", b"\1\0\0\0\x60\0\0\0", b"\1\0\0\0" + (10**8).to_bytes(4, "little")),
    ],
)
def test_a_tiny_file_that_claims_to_be_huge_is_refused_within_1_gb(extension, old, new):
    source = save(f"in.{extension}")
    source.write_bytes(source.read_bytes().replace(old, new, 1))
    capped = f'ulimit -v 1000000; exec "$0" -m hjb_enhance {source} out.png'
    finished = subprocess.run(["sh", "-c", capped, sys.executable], capture_output=True, text=True)
    assert finished.returncode == 1
    assert "limit of 500,000,000; raise it with --max-pixels" in finished.stderr
