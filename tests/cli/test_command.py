"""The usual mistakes, and what the command does before it touches a picture."""

import os
import subprocess
import sys

import pytest
from helpers import COMMAND, call, contents, dull, save, tool

import hjb_enhance


@pytest.mark.parametrize(
    ("arguments", "status", "advice"),
    [
        ("", 2, "hjb-enhance in.jpg out.jpg"),
        ("in.jpg", 2, "name an output"),
        ("out.jpg in.jpg", 1, "the input comes first"),
        ("missing.jpg out.jpg", 1, "missing.jpg: no such file"),
        ("swep in.jpg", 2, "did you mean sweep?"),
        ("in.jpg out.jpg --alhpa 1.1", 2, "--alpha"),
        ("in.jpg out.jpg --alpha strong", 2, "--alpha"),
        *((f"in.jpg out.jpg --alpha {a}", 2, "1 < alpha <= 2") for a in (1, 0, 2.5, "nan")),
        ("in.jpg out.jpg --preset vivid", 2, "natural"),
        ("in.jpg out.jpg --local 2", 2, "from 0 to 1"),
        ("in.jpg out.jpg --quality 0", 2, "from 1 to 100"),
        ("in.jpg out.jpg --potential=-1", 2, "negative"),
        ("in.jpg out.jpg --mask small.png", 1, "the mask is 4×4"),
        ("in.jpg out.jpg --mask missing.png", 1, "missing.png"),
        ("in.jpg out.jpg --report r.xlsx", 2, ".csv"),
        ("in.jpg out.jpg --report nowhere/r.csv", 1, "create it first"),
        ("in.jpg out.jpg --save-lut small.png --mask small.png", 2, "another name"),
        ("in.jpg out.xyz", 2, ".jpg .png"),
        ("in.jpg nowhere/out.jpg", 1, "create it first"),
        ("in.jpg ./in.jpg", 2, "--overwrite"),
        ("in.jpg small.png out.jpg", 2, "name a folder last"),
        ("sweep out.jpg", 1, "./sweep"),
        ("sweep in.jpg --alphas 1.1;1.2", 2, "commas"),
        ("sweep in.jpg --figure in.jpg", 2, "another name"),
        ("metrics", 2, "--help"),
        ("enhance in.jpg out.jpg", 2, "leave it out: hjb-enhance in.jpg out.jpg"),
        (". -", 2, "one picture"),
    ],
)
def test_a_mistake_gets_one_line_of_advice_and_changes_nothing(run, arguments, status, advice):
    save("sweep", format="PNG")
    save("in.jpg")
    save("small.png", dull(4, 4))
    before = contents(".")
    run(*arguments.split()).refused(status, advice)
    assert contents(".") == before


def test_a_file_named_like_a_command_can_be_enhanced(ok):
    save("sweep", format="PNG")
    ok("./sweep", "out.png")
    assert list(contents(".")) == ["out.png", "sweep"]


def test_help_is_short_and_shows_the_two_forms_first(ok):
    lines = ok("--help").out.splitlines()
    assert "IN.jpg OUT.jpg" in lines[0]
    assert "PHOTOS/ ENHANCED/" in lines[1]
    assert len(lines) <= 62
    assert ok("--version").out == f"hjb-enhance {hjb_enhance.__version__}\n"


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        ("--help", {"numpy", "scipy", "pydantic", "rich"}),
        ("--version", {"numpy", "scipy"}),
        ("solve --help", {"numpy", "scipy"}),
        (". out --dry-run", {"numpy"}),
        ("in.jpg out.jpg", {"scipy", "skimage", "matplotlib", "PIL", "rich", "jinja2"}),
        ("in.jpg out.jpg --preset paper --tv --local 1", {"scipy", "skimage"}),
    ],
)
def test_nothing_heavy_is_imported_unless_needed(arguments, unwanted):
    save("in.jpg")
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments.split()]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & unwanted


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("--wh", "--white-balance"),
        ("a b --preset p", "paper"),
        ("sw", "sweep"),
        ("solve --sp", "--spacing"),
    ],
)
def test_bash_completes(monkeypatch, typed, offered):
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    script = (
        f'eval "$(hjb-enhance --completion bash)"; COMP_WORDS=(hjb-enhance {typed});'
        f"COMP_CWORD={len(typed.split())}; _hjb_enhance_completion hjb-enhance; echo $COMPREPLY"
    )
    assert call(tool("bash"), "-c", script).decode().strip() == offered


def test_an_ascii_terminal_and_locale_do_no_harm():
    save("café.jpg")
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    arguments = ["sweep", "café.jpg", "--alphas", "1.5", "--report", "r.md", "--report", "r.html"]
    assert b"hjb+tv" in subprocess.check_output([*COMMAND, *arguments], env=plain)
    assert "α".encode() in contents(".")["r.md"]
