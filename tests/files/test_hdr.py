"""PQ and HLG, against the curves of ITU-R BT.2100 and the result for an SDR twin."""

import struct
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
from files.builders import from_light, put, tiff_with, to_light
from files.phone_builders import HLG, PQ, hdr_file, hdr_light, hdr_signal
from helpers import dull, gap, load, tags

import hjb_enhance as hjb
from hjb_enhance.files import hdr

LAMP = np.s_[4:12, 4:12]


def scene():
    """A dull picture with a lamp of three times SDR white."""
    light = to_light(dull() / 255)
    light[LAMP] = 3
    return light


def twin_result(**settings):
    return hjb.enhance(np.rint(255 * from_light(scene())).astype("u1"), **settings)


def light_in(name, transfer):
    data = Path(name).read_bytes()
    if name.endswith("heic"):
        heif = pillow_heif.open_heif(data, convert_hdr_to_8bit=False, hdr_to_16bit=False)
        return hdr_light(np.array(heif) / (2 ** heif.info["bit_depth"] - 1), transfer)
    codes = imagecodecs.imread(data)
    top = 2 ** int(str(tags(name)["ImagePixelDepth"])[:2]) - 1 if name.endswith("avif") else 65535
    return hdr_light(codes / top, transfer)


def test_the_standards_reference_levels():
    assert hdr.to_signal(np.array([1, 1000 / 203]), PQ) == pytest.approx([0.58, 0.752], abs=1e-3)
    assert hdr.to_signal(np.array([1.0]), HLG) == pytest.approx([0.75])
    signal = np.linspace(0.01, 1, 100)
    for transfer in (PQ, HLG):
        assert hdr.to_signal(hdr.to_light(signal, transfer), transfer) == pytest.approx(signal)


@pytest.mark.parametrize("transfer", [PQ, HLG])
@pytest.mark.parametrize(
    ("source", "target"),
    [("avif", "avif"), ("heic", "heic"), ("png", "png"), ("heic", "png"), ("png", "avif")],
)
def test_hdr_keeps_its_curve_and_headroom_and_looks_as_its_twin(ok, source, target, transfer):
    output = f"out.{target}"
    warnings = ok(put(f"in.{source}", hdr_file(source, transfer, scene())), output).err
    assert "tone-mapped" not in warnings
    found = tags(output)
    assert (found["ColorPrimaries"], found["TransferCharacteristics"]) == (1, transfer)
    assert "ProfileDescription" not in found
    light = light_in(output, transfer)
    assert light[LAMP] == pytest.approx(3, rel=0.03)
    assert gap(255 * from_light(light), twin_result()).mean() < 1.5


@pytest.mark.parametrize("extension", ["avif", "heic"])
def test_lossy_wide_gamut_hdr_keeps_its_depth_and_colours(ok, extension):
    put(source := f"in.{extension}", hdr_file(extension, PQ, scene(), primaries=9))
    ok(source, output := f"out.{extension}", "--quality", 95, "--strip")
    found = tags(output)
    keys = "ColorPrimaries", "TransferCharacteristics", "MatrixCoefficients", "ImagePixelDepth"
    assert [found[key] for key in keys] == [9, PQ, 9, "10 10 10"]
    assert gap(255 * from_light(light_in(output, PQ)), twin_result()).mean() < 3


@pytest.mark.parametrize("transfer", [PQ, HLG])
def test_an_sdr_format_gets_a_tone_mapped_picture(ok, transfer):
    light = scene()
    light[-1] = np.linspace(1, 3, 96)[:, None]
    assert "tone-mapped" in ok(put("in.avif", hdr_file("avif", transfer, light)), "out.bmp").err
    result, twin = load("out.bmp"), hjb.enhance(np.rint(255 * from_light(light)).astype("u1"))
    below_knee = twin.max(axis=-1) < 200
    assert gap(result, twin)[below_knee].mean() < 1.5
    highlights = result[-1, :, 1].astype(int)
    assert (np.diff(highlights) >= 0).all()
    assert highlights[0] < 240 < 254 <= highlights[-1]


def test_a_profile_can_declare_pq(ok):
    profile = bytearray(imagecodecs.cms_profile("srgb"))
    row = profile.index(b"cprt", 132)  # its copyright makes way
    (offset,) = struct.unpack_from(">I", profile, row + 4)
    profile[row : row + 4] = b"cicp"
    profile[offset : offset + 12] = b"cicp" + bytes([0, 0, 0, 0, 1, PQ, 0, 1])
    codes = np.rint(hdr_signal(scene(), PQ) * 65535).astype("u2")
    ok(put("in.tif", tiff_with(pixels=codes, iccprofile=bytes(profile))), "out.tif")
    assert gap(255 * from_light(light_in("out.tif", PQ)), twin_result()).mean() < 1.5


def test_the_paper_preset_works_on_the_sdr_part_too(ok):
    ok(put("in.avif", hdr_file("avif", PQ, scene())), "out.avif", "--preset", "paper")
    shown = 255 * from_light(light_in("out.avif", PQ))
    assert gap(shown, twin_result(preset="paper")).mean() < 2
