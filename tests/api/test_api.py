import inspect
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from folder_helpers import outputs
from helpers import dull, load, many_pictures, rows_of, save, with_alpha
from PIL import Image

import hjb_enhance as hjb
from hjb_enhance.api.keywords import SettingsKeywords

OPTIONS = [{}, {"preset": "paper"}, {"tv": 0.04, "local": 0.5, "white_balance": True}]


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("dtype", ["u1", "u2", ">u2", "f2", "f4", "f8"])
@pytest.mark.parametrize("channels", [0, [0], [0, 3], [0, 1, 2], [0, 1, 2, 3]])
def test_shape_dtype_alpha_and_input_are_kept(channels, dtype, options):
    top = 1 if dtype[0] == "f" else np.iinfo(dtype).max
    picture = (with_alpha(dull(24, 16))[..., channels] * (top / 255)).astype(dtype)
    picture.flags.writeable = False
    result = hjb.enhance(picture, **options)
    assert (result.shape, result.dtype) == (picture.shape, picture.dtype)
    first = np.s_[..., 0] if picture.ndim == 3 else np.s_[...]
    assert result[first].astype(float).std() > picture[first].astype(float).std()
    if picture.shape[2:] in ((2,), (4,)):
        assert np.array_equal(result[..., -1], picture[..., -1])


@pytest.mark.parametrize("view", [np.asfortranarray, np.fliplr, lambda a: a[::2, ::3, ::-1]])
def test_memory_layout_does_not_matter(view):
    picture = view(dull())
    assert np.array_equal(hjb.enhance(picture), hjb.enhance(picture.copy(order="C")))


@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA", "CMYK", "1", "P"])
def test_pillow_image_gives_pillow_image(mode):
    image = Image.fromarray(dull()).convert(mode)
    image.info["dpi"] = (300, 300)
    result = hjb.enhance(image)
    assert (result.mode, result.size) == ("RGB" if mode == "P" else mode, image.size)
    assert result.info["dpi"] == (300, 300)


def test_a_map_survives_pickling_and_serves_other_pictures():
    picture = dull()
    color_map = pickle.loads(pickle.dumps(hjb.fit(picture)))
    assert np.array_equal(color_map.apply(picture[:9, :9]), hjb.enhance(picture)[:9, :9])


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--preset paper --tv", {"preset": "paper", "tv": 0.04}),
        ("--alpha 1.05 --local 1 --white-balance", {"alpha": 1.05, "local": 1, "white_balance": 1}),
        ("--sigma 0.4 --time 0.02 --potential 3", {"sigma": 0.4, "time": 0.02, "potential": "3"}),
    ],
)
def test_command_folder_and_python_give_the_same_pixels(ok, flags, options):
    picture = dull(600, 400)
    save("in/a.png", picture)
    ok("in/a.png", "single.png", *flags.split())
    ok("in", "out", *flags.split())
    hjb.enhance_file("in/a.png", "python.png", **options)
    for path in ("single.png", "out/a.png", "python.png"):
        assert np.array_equal(load(path), hjb.enhance(picture, **options))


def test_pixels_do_not_depend_on_the_order_in_which_blas_adds():
    script = """
import zlib, numpy as np, hjb_enhance as hjb
picture = np.load("picture.npy")
deep = picture.astype("u2") * 250
for options in ({}, {"local": 1, "detail": 1, "white_balance": True}):
    for each in (picture, deep, np.tile(deep, (4, 4, 1))):
        print(zlib.crc32(hjb.enhance(each, **options).tobytes()))
"""
    np.save("picture.npy", dull(600, 400))
    # Older processors' kernels add in another order too. Other machines ignore the name.
    machines = (
        {"OPENBLAS_NUM_THREADS": "1"},
        {"OPENBLAS_NUM_THREADS": "2"},
        {"OPENBLAS_CORETYPE": "Nehalem"},
    )
    command = [sys.executable, "-c", script]
    assert len({subprocess.check_output(command, env=os.environ | each) for each in machines}) == 1


@pytest.mark.parametrize(
    ("picture", "options", "words"),
    [
        (np.zeros(5, "u1"), {}, "shape"),
        (np.zeros((0, 4), "u1"), {}, "shape"),
        (np.zeros((4, 4, 5), "u1"), {}, "shape"),
        (np.zeros((4, 4), int), {}, "uint8"),
        (dull().astype(float), {}, "0..1.*image / 255"),
        (dull() / 127.5 - 1, {}, r"\(image \+ 1\) / 2"),
        (None, {}, "None.*imread"),
        ("a.jpg", {}, "enhance_file"),
        (dull().transpose(2, 0, 1), {}, "channel_axis=0"),
        (dull(), {"channel_axis": 0}, "channel_axis=2"),
        (dull(), {"channel_axis": 3}, "an axis of"),
        (dull()[None], {}, "fit_series"),
        (dull(), {"alpha": 1}, "1 < alpha <= 2"),
        (dull(), {"preset": "vivid"}, "natural or paper"),
        (dull(), {"local": 2}, "0 to 1"),
        (dull(), {"tv": -1}, "TV weight"),
        (dull(), {"mask": np.ones((3, 3))}, "3×3"),
        (dull(), {"mask": np.zeros((64, 96))}, "empty"),
        (dull(), {"potential": "x"}, "negative"),
    ],
)
def test_bad_arguments_are_value_errors(picture, options, words):
    with pytest.raises(ValueError, match=words):
        hjb.enhance(picture, **options)


def test_enhance_file_raises_and_warns():
    with pytest.raises(hjb.FileError, match=r"missing\.jpg"):
        hjb.enhance_file("missing.jpg", "out.jpg")
    source = save("a.png", with_alpha(dull()))
    with pytest.raises(hjb.InputError, match="is the input"):
        hjb.enhance_file(source, source)
    with pytest.warns(hjb.FileWarning, match="flattened"):
        hjb.enhance_file(source, "out.jpg")
    assert sorted(path.name for path in Path().iterdir()) == ["a.png", "out.jpg"]


@pytest.mark.parametrize("options", [{"preset": "paper"}, {"white_balance": True}])
@pytest.mark.parametrize("dress", [np.asarray, with_alpha])
def test_a_large_picture_gets_the_colours_that_its_parts_would(options, dress):
    picture = dress(dull(2000, 1100))
    color_map = hjb.fit(picture, **options)
    in_parts = np.vstack([color_map.apply(part) for part in np.split(picture, 4)])
    assert np.array_equal(color_map.apply(picture), in_parts)


@pytest.mark.parametrize("axis", [0, 1, -3])
def test_channels_may_be_on_any_axis(axis):
    result = hjb.enhance(np.moveaxis(dull(), -1, axis), channel_axis=axis)
    assert np.array_equal(np.moveaxis(result, axis, -1), hjb.enhance(dull()))
    grey = dull()[..., 0]
    assert np.array_equal(hjb.enhance(grey, channel_axis=None), hjb.enhance(grey))


def test_the_overshoot_of_resampling_is_no_error():
    picture = dull() / 255
    picture[:4], picture[-4:] = -0.1, 1.1
    assert np.isfinite(hjb.enhance(picture)).all()


@pytest.mark.parametrize("options", OPTIONS)
def test_a_masked_arrays_hidden_values_sway_nothing_and_are_returned(options):
    hidden = np.zeros((64, 96, 3), bool)
    hidden[:20] = True
    results = []
    for filler in (-9999.0, 0.9):
        picture = np.ma.array(np.where(hidden, filler, dull() / 255), mask=hidden, fill_value=7)
        results.append(result := hjb.enhance(picture, **options))
        assert np.array_equal(result.mask, hidden) and result.fill_value == 7
        assert (result.data[hidden] == filler).all()
    assert np.array_equal(results[0][20:], results[1][20:])
    assert results[0].std() > picture.std()
    assert hjb.enhance(np.ma.masked_all((4, 4), "u1")).mask.all()


def test_a_series_and_its_lut_are_those_of_same_map(ok):
    frames = [load(path) for path in many_pictures("in", 70, (24, 16))]
    ok("in", "out", "--same-map", "--format", "png", "--save-lut", "command.cube")
    color_map = hjb.fit_series(frame for frame in frames)
    assert np.array_equal(color_map.apply(frames[3]), load("out/003.png"))
    color_map.save_lut("python.cube")
    assert Path("python.cube").read_bytes() == Path("command.cube").read_bytes()
    for wrong in ([], frames[0], None):
        with pytest.raises(hjb.InputError, match="fit_series"):
            hjb.fit_series(wrong)


def test_a_map_says_what_it_is_and_what_its_lut_lacks():
    color_map = hjb.fit(dull(), 1.3, local=0.5)
    assert repr(color_map).startswith("<ColorMap alpha=1.3, preset='natural', local=0.5")
    assert color_map.finding in repr(color_map)
    with pytest.warns(hjb.FileWarning, match="local"):
        color_map.save_lut(Path("look.png"))
    with pytest.raises(hjb.InputError, match="cube"):
        color_map.save_lut("look.txt")


def test_enhance_folder_does_what_the_command_does(ok, capfd):
    many_pictures("in/trip", 2), Path("in/empty.jpg").touch()
    heard = []
    results = hjb.enhance_folder(
        "in", "out", 1.3, recursive=True, format="png", report="r.json", progress=heard.append
    )
    assert capfd.readouterr() == ("", "")
    assert [each.status for each in results] == ["failed", "written", "written"]
    assert [row["status"] for row in rows_of("r.json")] == [each.status for each in results]
    assert results[0].notes == (f"{results[0].source}: the file is empty",)
    assert results[2].destination == Path("out/trip/001.png")
    assert set(heard) == set(results)
    ok("in/trip", "command/trip", "--alpha", 1.3, "--format", "png")
    assert outputs("out") == outputs("command")
    with pytest.warns(hjb.FileWarning, match="1 subfolder"):
        hjb.enhance_folder("in", "flat", dry_run=True)
    with pytest.raises(hjb.FileError, match="no such"):
        hjb.enhance_folder("missing", "out")


def test_a_folder_takes_a_mask_as_a_file_or_as_an_array():
    save("in/a.png"), save("mask.png", mask := dull()[..., 0] > 120)
    hjb.enhance_folder("in", "by_file", mask="mask.png")
    hjb.enhance_folder("in", "by_array", mask=mask, report=["r.html", "r.json"])
    for folder in ("by_file", "by_array"):
        assert np.array_equal(load(f"{folder}/a.png"), hjb.enhance(dull(), mask=mask))


def test_a_script_needs_no_main_guard_and_its_folder_shadows_nothing():
    many_pictures("in", 3)
    Path("pickle.py").write_text("raise SystemExit(3)", "ascii")
    Path("tools").mkdir()
    script = (
        "import hjb_enhance as hjb; print(*(r.status for r in hjb.enhance_folder('in', 'out')))"
    )
    Path("tools/script.py").write_text(script, "ascii")
    printed = subprocess.check_output([sys.executable, "tools/script.py"], text=True)
    assert printed == "written written written\n"


def test_a_misspelt_keyword_is_named_with_its_function():
    with pytest.raises(TypeError, match=r"enhance_file\(\).*'qualty'; did you mean 'quality'"):
        hjb.enhance_file("a.jpg", "b.jpg", qualty=3)


def test_every_option_of_fit_is_typed_for_the_other_functions():
    keywords = SettingsKeywords.__annotations__
    own = {"image", "alpha", "mask", "channel_axis"}
    assert set(inspect.signature(hjb.fit).parameters) - own == set(keywords)


def test_with_auto_a_given_option_wins_even_if_it_is_off(ok):
    save("in/a.png")
    ok("in", "out", "--auto", "--local", 0, "--no-white-balance", "--report", "r.json")
    assert rows_of("r.json")[0]["settings"] == (
        "alpha=1.15 preset=natural local=0.0 white_balance=False auto"
    )
    everything_off = {"local": 0, "detail": 0, "tv": 0, "white_balance": False}
    dark = dull() // 4
    assert np.array_equal(hjb.enhance(dark, auto=True, **everything_off), hjb.enhance(dark))
