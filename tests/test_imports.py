"""The package's imports run one way and form no cycle, those inside functions too."""

import ast
from graphlib import TopologicalSorter

from helpers import package_modules

# A module may import from its own line and from those below it.
LAYERS = [
    ["__init__", "__main__"],
    ["cli"],
    ["api"],
    ["batch"],
    ["batch.workers"],
    ["pipeline"],
    ["report"],
    ["files"],
    ["metrics", "baselines"],
    ["color_map"],
    ["flow"],
    ["analysis"],
    ["filters"],
    ["pixels"],
    ["solver"],
    ["settings", "errors", "checks", "arrays", "version"],
]
# Settings name the type of a potential, for type checkers only.
ALLOWED_UPWARDS = {("hjb_enhance.settings", "hjb_enhance.solver.problem")}
MODULES = package_modules()


def layer_of(module):
    parts = module.split(".")[1:] or ["__init__"]
    for name in (".".join(parts[:2]), parts[0]):
        for number, layer in enumerate(LAYERS):
            if name in layer:
                return number
    raise AssertionError(f"{module} has no place in LAYERS")


def imports_in(source):
    """The package's modules that this source imports, wherever the statement stands."""
    names = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                names.add(submodule if submodule in MODULES else node.module)
    return names & MODULES.keys()


IMPORTS = {name: imports_in(path.read_text("utf-8")) for name, path in MODULES.items()}


def test_every_form_of_import_is_seen():
    source = """
import os, hjb_enhance.api
from hjb_enhance import metrics
def late():
    from hjb_enhance.errors import InputError
"""
    assert imports_in(source) == {"hjb_enhance.api", "hjb_enhance.metrics", "hjb_enhance.errors"}


def test_imports_run_down_the_layers():
    upwards = {
        (module, imported)
        for module, all_imported in IMPORTS.items()
        for imported in all_imported
        if layer_of(imported) < layer_of(module)
    }
    assert not upwards - ALLOWED_UPWARDS


def test_there_is_no_cycle():
    # A cycle raises an error that lists its modules.
    assert set(TopologicalSorter(IMPORTS).static_order()) == set(MODULES)
