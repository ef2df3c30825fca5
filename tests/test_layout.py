"""The shape of the source tree: no import circle, and no crowded folder."""

import graphlib
import tomllib
from collections import Counter

import grimp
import pytest

MOST_MODULES = 16


@pytest.fixture(scope="module")
def packages(root):
    return tomllib.loads((root / "pyproject.toml").read_text())["tool"]["importlinter"]["root_packages"]


def test_no_modules_import_each_other_in_a_circle(packages):
    """Imports inside functions count. Those for annotations alone never run, and do not."""
    graph = grimp.build_graph(*packages, exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in sorted(graph.modules)}
    try:
        graphlib.TopologicalSorter(imports).prepare()
    except graphlib.CycleError as error:
        pytest.fail(" imports ".join(reversed(error.args[1])), pytrace=False)


def test_no_folder_is_crowded(root, packages):
    sources = [path for package in packages for path in (root / package).rglob("*.py")]
    counts = Counter(str(path.parent.relative_to(root)) for path in sources)
    assert {folder: count for folder, count in counts.items() if count > MOST_MODULES} == {}
