"""Ways to start, restrict and look at a folder run."""

import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from helpers import COMMAND, contents, dull, tool

import hjb_enhance as hjb

RECORD = ".hjb-enhance.jsonl"
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and permissions")


def outputs(folder):
    """Every file but the records."""
    return {name: data for name, data in contents(folder).items() if Path(name).name != RECORD}


def start(*arguments):
    """In a process group of its own, as a shell would."""
    if os.name == "nt":
        return subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE)
    return subprocess.Popen(
        [*COMMAND, *arguments],
        stderr=subprocess.PIPE,
        start_new_session=True,
        # A shell that runs the tests in the background has them ignore Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def kill(process, *, with_workers):
    """As `kill -9`. On Windows, the workers end by themselves when their pipes close."""
    if with_workers and os.name == "posix":
        os.killpg(process.pid, signal.SIGKILL)
    else:
        process.kill()


def unprivileged(*arguments):
    """Permissions bind it, even if the tests run as root."""
    is_root = os.name == "posix" and os.geteuid() == 0
    drop = [tool("setpriv"), "--bounding-set=-all", "--inh-caps=-all"] if is_root else []
    return subprocess.run([*drop, *COMMAND, *arguments], capture_output=True, text=True)


def at_terminal(*arguments, typing=""):
    """The exit status, and all that was shown."""
    ours, theirs = os.openpty()
    os.write(ours, typing.encode())
    process = subprocess.Popen([*COMMAND, *arguments], stdin=theirs, stdout=theirs, stderr=theirs)
    os.close(theirs)
    shown = b""
    with open(ours, "rb", buffering=0) as terminal, suppress(OSError):
        while chunk := terminal.read(4096):
            shown += chunk
    return process.wait(), shown.decode()


def statuses(*arguments, **options):
    return [result.status for result in hjb.enhance_folder(*arguments, **options)]


def other_picture(number=1):
    """Dull too, and unlike `dull()` and every other number's."""
    return np.roll(np.flipud(dull()), 7 * number, axis=1)


def add_comment(path, text=b"a caption"):
    """As a photo manager tags a JPEG: the pixels and the XMP stay."""
    data = Path(path).read_bytes()
    segment = b"\xff\xfe" + (len(text) + 2).to_bytes(2) + text
    Path(path).write_bytes(data[:2] + segment + data[2:])
