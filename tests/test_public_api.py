"""The public names and signatures that every later release must keep.

`python tests/test_public_api.py` writes the record anew, if all that it holds has been kept.
"""

import ast
import inspect
from pathlib import Path

import repairlab as rl

RECORD = Path(__file__).with_name("public_api.txt")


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


def signatures(lines):
    """By full name: the parameters, each spelled with its kind and default."""
    found, owner = {}, ""
    for line in lines:
        name, bracket, rest = line.strip().partition("(")
        owner = owner if name.startswith(".") else name
        given = ast.parse(f"def f({rest or ')'}: ...").body[0].args
        keywords = zip(given.kwonlyargs, given.kw_defaults, strict=True)
        named = {each.arg: default and ast.unparse(default) for each, default in keywords}
        given.kwonlyargs = given.kw_defaults = []
        found[owner + name if name.startswith(".") else name] = (
            bracket and ast.unparse(given),
            named,
        )
    return found


def broken_promises(record, now):
    """A name on record may only gain keyword arguments that have defaults."""
    now = signatures(now)
    for name, (positional, named) in signatures(record).items():
        new_positional, new_named = now.get(name, (None, {}))
        required = {key for key, default in new_named.items() if default is None}
        if positional != new_positional or named.items() - new_named.items() or required - {*named}:
            yield name


def test_every_name_and_signature_on_record_is_kept():
    assert list(broken_promises(RECORD.read_text("utf-8").splitlines(), public_api())) == []


def test_a_broken_promise_is_noticed():
    record = ["a(x, *, y=1)", "b(x)", "C", "    .d(*, y=1)", "    .e", "f(x)"]
    now = ["a(x, *, z=2, y=1)", "b(x, *, y)", "C", "    .d(*, y=2)", "f(y)"]
    assert list(broken_promises(record, now)) == ["b", "C.d", "C.e", "f"]


if __name__ == "__main__":
    test_every_name_and_signature_on_record_is_kept()
    RECORD.write_text("".join(f"{line}\n" for line in public_api()), "utf-8")
