"""The pools: failures of a call, the number of workers, and what is left of the caller's setup."""

import json
import logging
import os
from contextlib import closing
from functools import partial
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from helpers import dull, save

import hjb_enhance as hjb
from hjb_enhance.batch.workers import choose, memory
from hjb_enhance.batch.workers.pool import CallFailure, run_all
from hjb_enhance.files.memory_need import declared_pixels


@pytest.mark.parametrize("in_process", [False, True])
def test_an_unexpected_error_carries_its_traceback_and_spares_the_other_calls(caplog, in_process):
    caplog.set_level(logging.DEBUG, "hjb_enhance")
    calls = [partial(json.loads, text) for text in ("1", "{", "3")]
    with closing(choose.open_pool([Path()], 1, None, print, in_process=in_process)) as pool:
        results = dict(run_all(pool, calls))
    assert (results[0], results[2]) == (1, 3)
    assert results[1].cause.startswith("Expecting property name")
    assert "in raw_decode" in results[1].traceback
    assert results[1].traceback in caplog.text


def test_a_call_that_kills_its_worker_fails_alone():
    calls = [partial(abs, -1), partial(os._exit, 3), partial(abs, -3)]
    with closing(choose.open_pool([Path()] * 3, 2, None, print)) as pool:
        results = dict(run_all(pool, calls))
    assert (results[0], results[2]) == (1, 3)
    assert isinstance(results[1], CallFailure) and results[1].worker_died


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.tif", "a.webp", "a.bmp", "a.gif"])
def test_the_size_is_read_from_the_header(name):
    assert declared_pixels(save(name, np.zeros((1000, 1500), np.uint8))) == 1_500_000


@pytest.mark.parametrize(
    ("megabytes", "output_format", "jobs", "workers"),
    [
        (10_000, None, None, 8),
        (500, None, None, 3),  # 0.8 of it is used, and each worker needs 100 + 24
        (500, "avif", None, 1),
        (10, None, None, 1),
        (10, None, 5, 5),
    ],
)
def test_the_default_number_of_workers_fits_in_memory(
    monkeypatch, megabytes, output_format, jobs, workers
):
    monkeypatch.setattr(choose, "available_cores", lambda: 8)
    monkeypatch.setattr(memory, "available_memory", lambda: megabytes * 10**6)
    photo = save("photo.jpg", dull(2000, 2000)).read_bytes()
    sources = [Path(f"{number}.jpg") for number in range(9)]
    for source in sources:
        source.write_bytes(photo)
    sources += [Path("missing.jpg"), save("small.png")]
    told = []
    pool = choose.open_pool(sources, jobs, None, told.append, output_format=output_format)
    assert pool.slots == workers
    assert bool(told) == (jobs is None and workers < 8)


def test_the_callers_dask_loggers_are_muted_only_while_a_pool_is_open(caplog, monkeypatch):
    distributed = pytest.importorskip("distributed")
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    for logger in loggers:
        caplog.set_level(logging.INFO, logger.name)

    monkeypatch.setattr(distributed, "Client", Mock())
    first, second = (choose.open_pool([], None, "a scheduler", print) for _ in range(2))
    first.close()
    assert not any(logger.isEnabledFor(logging.ERROR) for logger in loggers)
    second.close()
    assert all(logger.level == logging.INFO for logger in loggers)

    monkeypatch.setattr(distributed, "Client", Mock(side_effect=OSError))
    with pytest.raises(hjb.HJBError, match="cannot reach"):
        choose.open_pool([], None, "a scheduler", print)
    assert all(logger.level == logging.INFO for logger in loggers)
