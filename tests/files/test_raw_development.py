"""A raw file is developed to the scene that it recorded, whatever that scene is."""

import errno
import os
import struct
from pathlib import Path

import numpy as np
import pytest
import rawpy
from files.builders import put
from files.raw_builder import (
    AS_STORED,
    DEMOSAICED,
    LINEAR,
    dng,
    gain_map,
    opcode,
    opcode_list,
    ratios,
    sensor_light,
)
from helpers import dull, gap
from PIL import Image, ImageFilter

from hjb_enhance.files.read import read_picture

SIZE = (128, 192)
SCENE = np.array(Image.fromarray(dull(192, 128)).filter(ImageFilter.GaussianBlur(2)))
LIGHT = sensor_light(SCENE)


def developed(data):
    """On 0..255, with the warnings."""
    picture = read_picture(Path(put("in.dng", data)))
    return picture.frames[0].pixels / 257, picture.notes


def test_a_dark_scene_is_not_brightened():
    night = SCENE // 3
    assert gap(developed(dng(sensor_light(night)))[0], night).mean() < 1


@pytest.mark.parametrize("balanced", [True, False])
def test_one_part_of_a_frame_does_not_change_the_rest(balanced):
    frames = []
    for lamp in ((0, 0, 0), (228, 228, 228), (255, 255, 255), (240, 60, 20)):
        scene = SCENE.copy()
        scene[:40] = lamp
        frames.append(developed(dng(sensor_light(scene), balanced=balanced))[0][50:])
    assert np.ptp(frames, axis=0).max() == 0


def test_highlights_stay_white_on_a_sensor_that_saturates_early():
    burnt_out = np.full((*SIZE, 3), 0.85)
    limit = [(50734, "2I", 1, ratios(0.85))]
    assert developed(dng(burnt_out, camera_tags=limit, black=256))[0].min() > 253


def falloff(height, width):
    """Another for each colour, and stronger to the right and below."""
    y, x = np.meshgrid(np.linspace(0, 1, height), np.linspace(0, 1, width), indexing="ij")
    return 1 + ((x - 0.3) ** 2 + 0.5 * (y - 0.2) ** 2)[..., None] * [3, 2, 1]


@pytest.mark.parametrize("margin", [0, 6, 7])
def test_a_phones_lens_shading_is_applied_to_each_colour(margin):
    maps = [
        gain_map(falloff(13, 17)[..., [top + left]], SIZE, top, left, pitch=2)
        for top in (0, 1)
        for left in (0, 1)
    ]
    shaded = dng(LIGHT / falloff(*SIZE), [opcode_list(LINEAR, *maps)], black=256, margin=margin)
    pixels, notes = developed(shaded)
    assert gap(pixels, developed(dng(LIGHT, black=256, margin=margin))[0]).mean() < 0.3
    assert not notes


@pytest.mark.parametrize("mosaic", [True, False])
def test_a_drones_lens_shading_is_applied(mosaic):
    tag = opcode_list(DEMOSAICED, gain_map(falloff(13, 17), SIZE))
    pixels, _ = developed(dng(LIGHT / falloff(*SIZE), [tag], black=256, mosaic=mosaic))
    assert gap(pixels, developed(dng(LIGHT, black=256, mosaic=mosaic))[0]).mean() < 0.3


def test_a_monochrome_sensors_lens_shading_is_applied():
    grey, shading = LIGHT[..., 1:2], falloff(*SIZE)[..., :1]
    tag = opcode_list(LINEAR, gain_map(falloff(13, 17)[..., :1], SIZE))
    pixels, _ = developed(dng(grey / shading, [tag], black=256, mosaic=False))
    assert gap(pixels, SCENE[..., 1:2]).mean() < 1


def test_a_radial_vignette_is_applied():
    y, x = np.indices(SIZE) + 0.5
    squared = ((x - 48) ** 2 + (y - 64) ** 2) / (144**2 + 64**2)
    vignette = (1 + 0.8 * squared + 0.5 * squared**2)[..., None]
    tag = opcode_list(DEMOSAICED, opcode(3, struct.pack(">7d", 0.8, 0.5, 0, 0, 0, 0.25, 0.5)))
    assert gap(developed(dng(LIGHT / vignette, [tag]))[0], SCENE).mean() < 1


@pytest.mark.parametrize(
    ("tag", "warning"),
    [
        (opcode_list(DEMOSAICED, opcode(1, bytes(68))), "lens distortion"),
        (opcode_list(AS_STORED, opcode(4, bytes(8))), "bad pixels"),
        (opcode_list(LINEAR, opcode(99, b"")), "something unknown"),
        (opcode_list(LINEAR, opcode(9, bytes(80))), "damaged"),
        (opcode_list(LINEAR, gain_map(np.full((2, 2, 1), np.nan), SIZE)), "damaged"),
        (opcode_list(DEMOSAICED, opcode(1, bytes(68), optional=True)), None),
    ],
    ids=["warp", "bad pixels", "unknown", "empty map", "NaN", "optional"],
)
def test_a_mandatory_opcode_that_is_not_applied_is_named(tag, warning):
    pixels, notes = developed(dng(LIGHT, [tag]))
    assert gap(pixels, SCENE).mean() < 1
    assert [warning in note for note in notes] == ([True] if warning else [])


@pytest.mark.parametrize(("margin", "orientation", "turns"), [(0, 1, 0), (6, 6, -1), (7, 3, 2)])
def test_the_default_crop_is_applied_before_turning(margin, orientation, turns):
    crop = [(50719, "I", 2, (20, 8)), (50720, "2I", 2, ratios([150, 100]))]
    pixels, _ = developed(dng(LIGHT, crop, [(274, "H", 1, orientation)], margin=margin))
    assert gap(pixels, np.rot90(SCENE[8:108, 20:170], turns)).mean() < 0.7


def test_a_digital_zoom_is_applied_and_an_impossible_crop_is_not():
    zoom = [(51125, "2I", 4, ratios([0.25, 0.5, 0.75, 1]))]
    assert gap(developed(dng(LIGHT, zoom))[0], SCENE[32:96, 96:]).mean() < 0.7
    assert developed(dng(LIGHT, [(50719, "I", 2, (999, 8))]))[0].shape == SCENE.shape


@pytest.mark.parametrize(
    "error",
    [
        rawpy.LibRawMemPoolOverflowError,
        rawpy.LibRawUnsufficientMemoryError,
        OSError((errno.ENOMEM, os.strerror(errno.ENOMEM))),
    ],
)
def test_lack_of_memory_is_not_called_damage(run, monkeypatch, error):
    class Starved(rawpy.RawPy):
        def postprocess(self, **_):
            raise error

    monkeypatch.setattr(rawpy, "RawPy", Starved)
    run(put("in.dng", dng(LIGHT)), "out.jpg").refused(1, "in.dng: not enough memory")
