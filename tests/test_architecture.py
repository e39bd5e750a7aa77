"""Imports run one way."""

import ast
from pathlib import Path

import pytest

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
