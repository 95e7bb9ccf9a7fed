import os
from dataclasses import dataclass

import pytest
from hypothesis import settings

from hjb_enhance.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@dataclass
class Finished:
    status: int
    out: str
    err: str

    def refused(self, status, *words):
        """Asserts one line that holds all of `words`."""
        assert self.status == status, self.err
        assert self.err.count("\n") == 1, self.err
        assert all(word in self.err for word in words), self.err


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capfd):
    """The command, in this process."""

    def call(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Finished(stop.value.code, *capfd.readouterr())

    return call


@pytest.fixture
def ok(run):
    """The command, which must succeed."""

    def call(*arguments):
        finished = run(*arguments)
        assert finished.status == 0, finished.err
        return finished

    return call


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Where every tool is installed, a skipped test is a test that silently stopped running."""
    report = yield
    if report.skipped and os.environ.get("HJB_NO_SKIPS"):
        report.outcome = "failed"
    return report
