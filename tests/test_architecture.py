"""Who may import whom. A file's layer is its folder; the loose files are the model."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import repairlab as rl

PACKAGE = Path(rl.__file__).parent
MODEL = {"_support", "distributions", ""}
MAY_IMPORT = {
    "_support": set(),
    "distributions": MODEL,
    "": MODEL,
    "exact": MODEL,
    "simulate": MODEL,
    "files": {"_support"},
    "decide": MODEL | {"exact", "simulate", "files"},
    "fielddata": MODEL | {"exact", "simulate", "files", "decide"},
}
ANSWERS = set(MAY_IMPORT)
MAY_IMPORT |= {
    "plot": ANSWERS,
    "export": ANSWERS,
    "explorer": ANSWERS | {"plot", "export"},
    "cli": ANSWERS | {"plot", "export"},
}
# The package's own __init__ and __main__ are its front doors, and lead everywhere.
FILES = [path for path in sorted(PACKAGE.rglob("*.py")) if path not in PACKAGE.glob("__*.py")]


def layer(path):
    return "".join(path.relative_to(PACKAGE).parts[:-1][:1])


def file_of(parts):
    """The file that holds a dotted name within the package."""
    path = PACKAGE.joinpath(*parts)
    for candidate in (path / "__init__.py", path.parent / f"{path.name}.py"):
        if candidate in FILES:
            return candidate
    return file_of(parts[:-1]) if parts else PACKAGE / "__init__.py"


def imports(path):
    """The package's files that this one imports, even in a function or only for type checking."""
    folder = ["repairlab", *path.relative_to(PACKAGE).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, module = getattr(node, "level", 0), getattr(node, "module", None)
            base = folder[: len(folder) - level + 1] if level else []
            for alias in node.names:
                dotted = ".".join([*base, *filter(None, [module]), alias.name]).split(".")
                if dotted[0] == "repairlab" and dotted[1:] != ["__version__"]:
                    yield file_of(dotted[1:])


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.relative_to(PACKAGE).as_posix())
def test_each_layer_imports_only_those_below(path):
    imported = set(imports(path))
    assert imported <= set(FILES), "import a name from its own file, not from the front door"
    assert {layer(file) for file in imported} <= MAY_IMPORT[layer(path)] | {layer(path)}


def test_no_files_import_each_other_in_a_circle():
    order = TopologicalSorter({path: set(imports(path)) for path in FILES}).static_order()
    assert set(order) == set(FILES)


def test_the_import_rules_see_relative_and_lazy_imports():
    assert {"exact", "simulate"} <= {layer(x) for x in imports(PACKAGE / "decide" / "answers.py")}


def test_what_a_folder_exports_is_public_and_its_files_need_no_underscore():
    assert [path for path in FILES if path.stem[0] == "_" and path.stem != "__init__"] == []


def test_the_tests_mirror_the_folders():
    tested = {path.parent.name for path in Path(__file__).parent.glob("*/test_*.py")}
    assert {layer(path) for path in FILES} - {""} <= tested
