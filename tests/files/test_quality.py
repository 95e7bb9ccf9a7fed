"""The search for a lossy output's quality, and what the quick encoder settings lose."""

import io
import math
import struct
from pathlib import Path

import numpy as np
import pytest
from files.builders import coded, put
from helpers import dull, gap, load, save
from skimage.metrics import peak_signal_noise_ratio

import hjb_enhance as hjb
from hjb_enhance.files.picture import Frame, Picture
from hjb_enhance.files.quality import choose_quality, sample_for_quality


def chosen_quality(size_at, source_quality, growth):
    """With a made-up encoder, for which enhanced pixels take `growth` times the bytes."""
    pixels = np.zeros((8, 8, 3), "u1")
    picture = Picture("WebP", [Frame(pixels)])
    sample_for_quality(picture, round(size_at(source_quality)))
    pixels += 1

    def encode(patches, quality):
        return bytes(round(size_at(quality) * (growth if patches.any() else 1)))

    return choose_quality(picture, "WebP", encode)


def doubling_every_ten(quality):
    return 1000 * 2 ** (quality / 10)


@pytest.mark.parametrize("quality", [30, 42, 55, 71, 85, 94])
def test_the_sources_quality_is_found(quality):
    assert 0 <= chosen_quality(doubling_every_ten, quality, growth=1.2) - quality <= 1


@pytest.mark.parametrize(("growth", "drop"), [(2.6, 10), (1.3 * 2**1.5, 15), (50, 20)])
def test_the_quality_falls_to_hold_the_size_but_only_so_far(growth, drop):
    assert abs(chosen_quality(doubling_every_ten, 80, growth) - (80 - drop)) <= 1


@pytest.mark.parametrize("quality", range(30, 96))
def test_an_encoder_with_coarse_steps_does_not_throw_the_search_off(quality):
    def size_at(quality):
        return doubling_every_ten(quality // 3 * 3) * (1 + (quality > 70) / 3)

    assert abs(chosen_quality(size_at, quality, growth=1) - quality) <= 4


@pytest.mark.parametrize(("kind", "quality", "most_loss"), [("AVIF", 75, 1), ("WEBP", 85, 0.5)])
def test_little_is_lost_against_pillows_defaults_at_equal_size(kind, quality, most_loss):
    source = save(f"in.{kind}", dull(600, 400), quality=quality)
    exact = hjb.enhance(load(source))
    hjb.enhance_file(source, output := Path(f"out.{kind}"), strip=True)

    def log_size_and_psnr(data):
        return math.log(len(data)), peak_signal_noise_ratio(exact, load(io.BytesIO(data)))

    theirs = [log_size_and_psnr(coded(kind, exact, quality=q)) for q in range(55, 96, 5)]
    our_size, our_psnr = log_size_and_psnr(output.read_bytes())
    assert theirs[0][0] < our_size < theirs[-1][0]
    assert np.interp(our_size, *zip(*theirs, strict=True)) - our_psnr < most_loss


@pytest.mark.parametrize("codes", [(1, 13), (2, 2), (12, 13), (5, 6), (6, 1), (9, 14), (0, 0)])
def test_an_avif_is_written_whatever_its_colour_codes(codes):
    def stated(primaries, transfer):
        return struct.pack(">4sHH", b"nclx", primaries, transfer)

    source = put("in.avif", coded("AVIF", quality=80).replace(stated(1, 13), stated(*codes)))
    hjb.enhance_file(source, "out.avif")
    assert stated(*codes) in Path("out.avif").read_bytes()
    assert gap(load("out.avif"), hjb.enhance(load(source))).mean() < 4
