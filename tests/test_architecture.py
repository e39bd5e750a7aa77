"""Imports run one way."""

import ast
from collections import Counter
from pathlib import Path

import pytest

import motiflab as ml
from motiflab.core.results import Storable

ROOT = Path(__file__).parent.parent / "motiflab"
LAYERS = [
    ["core"],
    ["io", "methods", "analysis", "curation", "plots"],
    ["report"],
    ["sessions"],
    ["cli"],
]
LEVEL = {package: level for level, packages in enumerate(LAYERS) for package in packages}


@pytest.mark.parametrize("package", LEVEL)
def test_a_package_imports_only_itself_and_lower_layers(package):
    for path in (ROOT / package).rglob("*.py"):
        own = path.relative_to(ROOT).parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("motiflab."):
                target = node.module.split(".")[1:]
                same = target[0] == package and (package != "methods" or target[1] == own[1])
                assert same or LEVEL[target[0]] < LEVEL[package], f"{path} imports {node.module}"


def test_every_public_name_loads_and_stored_classes_have_distinct_names():
    assert all(getattr(ml, name) for name in ml.__all__) and not hasattr(ml, "missing")

    def descendants(kind):
        return {kind}.union(*map(descendants, kind.__subclasses__()))

    own = [kind for kind in descendants(Storable) if kind.__module__.startswith("motiflab")]
    assert not [name for name, n in Counter(kind.__name__ for kind in own).items() if n > 1]
