import pickle
from pathlib import Path

import numpy as np
import pytest
from helpers import dull, load, save, with_alpha
from PIL import Image

import hjb_enhance as hjb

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


@pytest.mark.parametrize(
    ("picture", "options", "words"),
    [
        (np.zeros(5, "u1"), {}, "shape"),
        (np.zeros((0, 4), "u1"), {}, "shape"),
        (np.zeros((4, 4, 5), "u1"), {}, "shape"),
        (np.zeros((4, 4), int), {}, "uint8"),
        (dull().astype(float), {}, "0..1"),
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
