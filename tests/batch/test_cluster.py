"""A real Dask cluster, on loopback."""

import json
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from folder_helpers import RECORD, outputs
from helpers import COMMAND, many_pictures, save, wait_for


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address, and two workers whose working folder is not the user's."""
    (home := tmp_path / "cluster").mkdir()
    card, processes = home / "scheduler.json", []

    def start(role, *options):
        where = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", role, "--scheduler-file", card, *where, *options]
        processes.append(subprocess.Popen(command, cwd=home))
        return processes[-1]

    try:
        scheduler = start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        wait_for(lambda: card.exists() and card.read_bytes().rstrip().endswith(b"}"))
        address = json.loads(card.read_bytes())["address"]
        from distributed import Client

        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers, scheduler
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_writes_what_a_local_run_does(ok, cluster):
    address, workers, scheduler = cluster
    many_pictures("in", 40, (600, 400))
    process = subprocess.Popen([*COMMAND, "in", "out", "--scheduler", address])
    wait_for(lambda: len(list(Path("out").glob("*.jpg"))) >= 4)
    workers[0].kill()
    assert len(list(Path("out").glob("*.jpg"))) < 40
    assert process.wait(120) == 0
    ok("in", "local")
    assert outputs("out") == outputs("local")

    ok("in", "shared", "--same-map", "--scheduler", address)
    ok("in", "local", "--same-map", "--overwrite")
    assert outputs("shared") == outputs("local")

    process = subprocess.Popen(
        [*COMMAND, "in", "in", "--overwrite", "--scheduler", address],
        stderr=subprocess.PIPE,
        text=True,
    )
    wait_for(Path("in", RECORD).exists)
    scheduler.kill()
    said = process.communicate()[1]
    assert "run again to resume" in said and "Traceback" not in said
    ok("in", "in", "--overwrite")
    assert outputs("in") == outputs("out")


def test_an_unreachable_scheduler_is_one_clear_line(run):
    save("in/a.jpg")
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        run("in", "out", "--scheduler", address).refused(1, "cannot reach", address)
    assert not Path("out").exists()


def test_without_the_extra_the_message_says_how_to_get_it(run, monkeypatch):
    save("in/a.jpg")
    monkeypatch.setitem(sys.modules, "distributed", None)
    run("in", "out", "--scheduler", "tcp://127.0.0.1:1").refused(2, 'pip install ".[cluster]"')
