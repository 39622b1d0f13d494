"""The import rules, and the public names and signatures that every later release must keep."""

import ast
import inspect
from pathlib import Path

import pytest

import repairlab as rl

PACKAGE = Path(rl.__file__).parent
SEEN = {"plot", "export", "explorer", "cli"}
MAY_IMPORT = {
    "model": set(),
    "exact": {"model"},
    "simulate": {"model"},
    "decide": {"model", "exact", "simulate"},
    "fielddata": {"model", "exact", "simulate", "decide"},
    "seen": {"model", "exact", "simulate", "decide", "fielddata"},
}


def layer(top_level_name):
    name = top_level_name.removesuffix(".py")
    helpers = "_explorer", "_latex", "_tables", "_notebooks", "__main__"
    if name in SEEN or name.startswith(helpers):
        return "seen"
    name = rl._LAZY_NAMES.get(name, name)
    return name if name in MAY_IMPORT else "seen" if name in SEEN else "model"


def imports(path):
    """The top-level parts of the package that a file imports, even inside a function."""
    folder = ["repairlab", *path.relative_to(PACKAGE).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, module = getattr(node, "level", 0), getattr(node, "module", None)
            base = folder[: len(folder) - level + 1] if level else []
            for alias in node.names:
                dotted = ".".join([*base, *filter(None, [module]), alias.name]).split(".")
                if dotted[0] == "repairlab":
                    yield dotted[1]


@pytest.mark.parametrize(
    "path",
    [path for path in sorted(PACKAGE.rglob("*.py")) if path != PACKAGE / "__init__.py"],
    ids=lambda path: path.relative_to(PACKAGE).as_posix(),
)
def test_each_layer_imports_only_those_below(path):
    own = layer(path.relative_to(PACKAGE).parts[0])
    assert {layer(name) for name in imports(path)} <= MAY_IMPORT[own] | {own}


def test_the_import_rules_see_relative_and_lazy_imports():
    assert {"exact", "simulate"} <= set(imports(PACKAGE / "decide" / "answers.py"))


def spelled(function):
    signature = inspect.signature(function)
    kept = [p for p in signature.parameters.values() if p.name != "self" and p.name[0] != "_"]
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in kept]))


def public_api():
    from repairlab.explorer import Explorer

    modules = rl, rl.exact, rl.simulate, rl.decide, rl.fielddata, rl.plot, rl.reports
    named = [(f"{m.__name__}.{name}", getattr(m, name)) for m in modules for name in m.__all__]
    seen = []
    for name, value in [*named, ("repairlab.explorer.Explorer", Explorer)]:
        if any(value is other for other in seen) or not callable(value):
            yield name
            continue
        seen.append(value)
        if not inspect.isclass(value):
            yield name + spelled(value)
            continue
        made_by_users = name.count(".") == 1 and not hasattr(value, "to_frame")
        made_by_users &= not issubclass(value, Exception) and value is not rl.Distribution
        yield name + (spelled(value) if made_by_users else "")
        ours = [base for base in value.__mro__ if base.__module__.startswith("repairlab")]
        if issubclass(value, rl.Distribution) and value is not rl.Distribution:
            inherited = {*vars(rl.Distribution), *rl.Distribution.__annotations__}
        else:
            inherited = set()
        members = {key for base in ours for key in (*vars(base), *inspect.get_annotations(base))}
        for member in sorted(key for key in members - inherited if key[0] != "_"):
            attribute = getattr(value, member, None)
            yield f"    .{member}" + (spelled(attribute) if inspect.isfunction(attribute) else "")


def test_the_public_names_and_signatures_are_those_on_record():
    """Add to the record when the API grows. A line that is there may gain optional arguments."""
    record = Path(__file__).with_name("public_api.txt").read_text(encoding="utf-8")
    assert list(public_api()) == record.splitlines()
