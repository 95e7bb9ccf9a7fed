"""The manual's examples run, in its pages and in docstrings, and its links lead somewhere."""

import doctest
import inspect
import re
import shlex
from importlib import import_module

import pytest
from helpers import ROOT, call, contents, dull, many_pictures, package_modules, save, tool

from hjb_enhance import baselines, metrics, solver

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES_WITH_EXAMPLES = [
    name for name, path in package_modules().items() if ">>>" in path.read_text("utf-8")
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


@pytest.mark.parametrize("module", MODULES_WITH_EXAMPLES)
def test_docstring_examples(inputs, module):
    results = doctest.testmod(import_module(module), optionflags=doctest.ELLIPSIS)
    assert results.attempted
    assert not results.failed


@pytest.mark.parametrize("module", [solver, metrics, baselines], ids=lambda module: module.__name__)
def test_public_functions_describe_each_parameter_and_have_an_example(module):
    for name in module.__all__:
        public = getattr(module, name)
        if inspect.isfunction(public):
            text = inspect.getdoc(public)
            described = ", ".join(re.findall(r"^(\w[\w, ]*) : ", text, re.MULTILINE)).split(", ")
            assert set(inspect.signature(public).parameters) <= set(described), name
            assert "Returns\n---" in text, name
            assert ">>> " in text, name
