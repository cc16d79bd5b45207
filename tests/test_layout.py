"""The folders keep to the table in docs/architecture.md."""

import ast
import graphlib
import re
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TABLE = (ROOT / "docs" / "architecture.md").read_text().partition("## Folders")[2]
MAY_IMPORT = {
    folder: set(re.findall(r"`(\w+)`", allowed))
    for folder, allowed in re.findall(r"^\| `(\w+)/` \|.*\|(.*)\|$", TABLE, re.MULTILINE)
}
SOURCES = sorted(path.relative_to(ROOT) for folder in MAY_IMPORT for path in (ROOT / folder).rglob("*.py"))


def below(folder):
    return {folder}.union(*map(below, MAY_IMPORT[folder]))


def imported(source):
    """The files of ours that `source` imports, at any depth of its code."""
    for node in ast.walk(ast.parse((ROOT / source).read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = source.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            candidates = [base, *(base / name.name for name in node.names)]
            yield from (path for each in candidates if (path := Path(f"{each}.py")) in SOURCES)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_those_below_it(folder):
    pairs = [(source, each) for source in SOURCES if source.parts[0] == folder for each in imported(source)]
    assert [(source, each) for source, each in pairs if each.parts[0] not in below(folder)] == []


def test_no_imports_run_in_a_circle():
    graph = {source: set(imported(source)) for source in SOURCES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(SOURCES)


def test_the_wheel_lists_every_package():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    assert set(settings["package-dir"].values()) == set(MAY_IMPORT)
    assert set(settings["packages"]) == {".".join(["ecgate", *source.parent.parts]) for source in SOURCES}


def test_no_folder_is_crowded():
    folders = [source.parent for source in SOURCES if source.name != "__init__.py"]
    # One module for each command is a list, which needs no grouping.
    assert {each for each in folders if folders.count(each) > 16} <= {Path("cli/commands")}
