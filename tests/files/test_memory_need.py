"""A codec's failure is put down to memory only when memory is short."""

import io
from dataclasses import replace

import numpy as np
from helpers import save

from hjb_enhance.files.formats import format_called
from hjb_enhance.files.memory_need import failed_for_memory


def test_a_vague_failure_counts_as_damage_unless_the_picture_cannot_fit():
    stream = io.BytesIO(save("a.png", np.zeros((1000, 1500), np.uint8)).read_bytes())
    png, vague = format_called("PNG"), OSError("broken data stream")
    assert not failed_for_memory(vague, stream, png)
    assert failed_for_memory(vague, stream, replace(png, peak_bytes_per_pixel=10**12))
    assert failed_for_memory(RuntimeError("Insufficient memory (case 4)"), stream, png)
