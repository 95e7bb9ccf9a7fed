"""The manual's examples run, its links lead somewhere, and its map of the code is true."""

import re
import shlex
from pathlib import Path

import pytest
from helpers import ROOT, call, contents, dull, many_pictures, save, tool

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LAYERS = [
    *("cli", "api", "batch", "pipeline", "report", "files", "baselines", "metrics"),
    *("flow", "filters", "pixels", "solver"),
]


def examples(language):
    for page in PAGES:
        blocks = re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
        for number, block in enumerate(blocks, 1):
            # Set-up is run by CI itself, and a cluster by its own tests.
            if not re.search("venv|--scheduler|benchmarks/|fitting/", block):
                yield pytest.param(block, id=f"{page.stem}-{number}")


@pytest.fixture
def inputs():
    save("in.jpg"), save("mask.png", dull()[..., 0] > 120), many_pictures("photos", 2)
    return contents(".")


@pytest.mark.parametrize("block", list(examples("sh")))
def test_commands(ok, inputs, block):
    for program, *arguments in (shlex.split(line, comments=True) for line in block.splitlines()):
        ok(*arguments) if program == "hjb-enhance" else call(tool(program), *arguments)
    assert contents(".").items() > inputs.items()


@pytest.mark.parametrize("block", list(examples("python")))
def test_python(inputs, block, capsys):
    exec(block, {})
    assert re.search(r"\d\.\d", capsys.readouterr().out)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    for name, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
        target = page.parent / (name or page.name)
        assert target.exists()
        if anchor:
            assert f"# {anchor.replace('-', ' ')}\n" in target.read_text("utf-8").lower()


def test_imports_run_one_way():
    def depth(name):
        return LAYERS.index(name) if name in LAYERS else len(LAYERS)

    for module in (package := ROOT / "hjb_enhance").rglob("[!_]*.py"):
        own = Path(module.relative_to(package).parts[0]).stem
        imported = set(re.findall(r"from hjb_enhance\.(\w+)", module.read_text("utf-8")))
        if own == "settings":  # it names the type of a potential, for type checkers only
            imported.remove("solver")
        assert all(depth(name) >= depth(own) for name in imported), module
