"""A fleet, a site or costs as TOML that a person can read and edit. docs/model-files.md has the
format. Each table holds the arguments of one call, and only the calls listed here can be made."""

import codecs
import dataclasses
import difflib
import inspect
import numbers
import os
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from .. import distributions
from .._support import checks as check
from ..decide import Costs
from ..distributions import Distribution, as_distribution, scipy_names
from ..distributions.scipy_adapter import SciPyDistribution
from ..fleet import Fleet, Origin
from ..history import History
from ..rules import Mode, Shifts, Shocks, arguments
from ..site import Site
from .whole import write_whole

FORMAT = 1
MAX_MODEL_BYTES = 200_000_000

_MODELS = {"fleet": Fleet, "site": Site, "costs": Costs}
_FAMILIES = {
    name: getattr(distributions, name) for name in distributions.__all__ if name != "Distribution"
}
_DURATIONS = dict.fromkeys(("life", "repair", "standby", "transit", "swap"), Distribution)
# The arguments that are tables themselves. [kind] is a list of them, and {str: kind} names each.
_PARTS: dict[Any, dict[str, Any]] = {
    Fleet: _DURATIONS
    | {"modes": {str: Mode}, "shocks": Shocks, "shifts": Shifts, "history": History}
    | {"origin": Origin},
    Site: {"fleets": {str: Fleet}, "shifts": Shifts},
    Mode: _DURATIONS,
    Shocks: _DURATIONS,
    distributions.Mixture: {"parts": [Distribution]},
    SciPyDistribution: {"of": SciPyDistribution, "components": [SciPyDistribution]},
}


def save(model: Fleet | Site | Costs, path: str | os.PathLike[str]) -> Path:
    """Write a Fleet, a Site or Costs as TOML, with every digit, and return the path.

    A distribution that only code could make again is refused, and nothing is written.
    """
    target, content = _as_path(path), as_toml(model).encode()
    _check_size(target, len(content))
    write_whole(target, content)
    return target


def load(path: str | os.PathLike[str]) -> Any:
    """The Fleet, Site or Costs in a file that `save` wrote, or a person did. It runs no code."""
    source = _as_path(path)
    _check_size(source, source.stat().st_size)
    content = source.read_bytes()
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return from_toml(content.decode("utf-16" if wide else "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(f"{source}: line {line} is not UTF-8; save the file as UTF-8.") from None
    except RecursionError:
        raise ValueError(f"{source}: its tables are nested too deeply for a model.") from None
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None


def _as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f'path={check.shown(path)} is no path; pass one such as "laundry.toml".')
    return Path(path).expanduser()


def _check_size(path: Path, size: int) -> None:
    if size > MAX_MODEL_BYTES:
        raise ValueError(
            f"{path} takes {size:,} bytes, and a model file at most {MAX_MODEL_BYTES:,}; "
            "use a fitted distribution, or fewer observed values."
        )


def _key(where: str, name: str) -> str:
    """A dotted key as TOML spells it."""
    return f"{where}." + tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


# Writing


def as_toml(model: Any) -> str:
    for name, kind in _MODELS.items():
        if isinstance(model, kind):
            return tomli_w.dumps({"format": FORMAT, name: _written(model, name)})
    raise TypeError(
        f"model is a {type(model).__name__}; pass a Fleet, a Site or Costs. "
        "Results and tables are written by export."
    )


def _written(value: Any, where: str) -> Any:
    """Plain data: tables, lists, numbers and text."""
    if isinstance(value, Distribution):
        value = _recipe(value, where)
    elif isinstance(value, Fleet):
        origin = {"origin": value._origin._asdict()} if value._origin != Origin() else {}
        value = arguments(value) | origin
    elif isinstance(value, Mode | Shocks):
        value = arguments(value)
    elif dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(k): _written(x, _key(where, k)) for k, x in value.items() if x is not None}
    if isinstance(value, list | tuple):
        return [_written(x, f"{where}[{i}]") for i, x in enumerate(value)]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, numbers.Real):
        return value if isinstance(value, int) else float(value)
    return str(value)


def _recipe(distribution: Distribution, where: str) -> dict[str, Any]:
    family = type(distribution).__name__
    if _FAMILIES.get(family) is type(distribution):
        return {"family": family} | distribution._spelling
    if isinstance(distribution, SciPyDistribution):
        try:
            recipe = scipy_names.recipe(distribution.source)
            if distribution.is_like(_read(Distribution, recipe, where)):
                return recipe | (
                    {"factor": distribution.factor} if distribution.factor != 1 else {}
                )
        except (scipy_names.Nameless, ValueError):
            pass
    raise ValueError(
        f"{where} is {distribution!r}, which has no name that a file could hold; pass one of "
        "repairlab's or SciPy's named distributions, or Empirical(values) of its draws."
    )


# Reading


def from_toml(text: str) -> Any:
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(_syntax_error(text, str(error))) from None
    if "format" not in document:
        raise ValueError(f"format is missing; begin the file with the line format = {FORMAT}.")
    if (version := document.pop("format")) != FORMAT or type(version) is not int:
        raise ValueError(
            f"format={check.shown(version)} is unknown to this release, which reads "
            f"format = {FORMAT}; upgrade repairlab if a later one wrote the file."
        )
    _check_keys(document, list(_MODELS), "")
    if len(document) != 1:
        raise ValueError(
            f"the file holds {' and '.join(document) or 'no model'}; "
            "give it one table: [fleet], [site] or [costs]."
        )
    ((name, table),) = document.items()
    return _read(_MODELS[name], table, name)


def _syntax_error(text: str, problem: str) -> str:
    """TOML's own complaint, with the line that it is about."""
    number = problem.rpartition("at line ")[2].partition(",")[0]
    line = text.split("\n")[int(number) - 1] if number.isdigit() else text.rstrip().split("\n")[-1]
    return (
        f"{line.strip()[:80]!r} is not TOML: {problem}. Write each key once, "
        "numbers with a decimal point, and text in quotes."
    )


def _read(kind: Any, value: Any, where: str) -> Any:
    if isinstance(kind, list):
        _require(isinstance(value, list), where, value, "a list of tables")
        return [_read(kind[0], x, f"{where}[{i}]") for i, x in enumerate(value)]
    if kind in (Distribution, SciPyDistribution):
        example = 'a table such as {family = "Exponential", mean = 2}'
        _require(isinstance(value, dict), where, value, example)
        return _distribution(dict(value), where, part_of_scipy=kind is SciPyDistribution)
    _require(isinstance(value, dict), where, value, "a table")
    if isinstance(kind, dict):
        return {name: _read(kind[str], x, _key(where, name)) for name, x in value.items()}
    return _made(kind, value, where)


def _made(kind: Any, table: dict[str, Any], where: str) -> Any:
    signature = inspect.signature(kind if kind is Origin else kind.__init__)
    known = {name.lstrip("_"): x for name, x in signature.parameters.items() if name != "self"}
    _check_keys(table, list(known), where)
    for name, parameter in known.items():
        if parameter.default is parameter.empty and name not in table:
            raise ValueError(f"{where}.{name} is missing; add it.")
    for name, item in (("censored", bool), ("caveats", str)):  # which no constructor checks
        listed = table.get(name, [])
        fits = isinstance(listed, list) and all(isinstance(x, item) for x in listed)
        _require(fits, f"{where}.{name}", listed, f"a list of {item.__name__}")
    given = {known[name].name: x for name, x in _with_parts(kind, table, where).items()}
    with _errors_placed(where, given):
        if kind is Origin:
            most_down = check.count("most_down", given.get("most_down", 0))
            return Origin(tuple(given.get("caveats", ())), most_down)
        return kind(**given)


def _with_parts(kind: type, table: dict[str, Any], where: str) -> dict[str, Any]:
    parts = _PARTS.get(kind, {})
    return {
        name: _read(parts[name], value, f"{where}.{name}")
        if name in parts and not (name == "standby" and isinstance(value, str))
        else value
        for name, value in table.items()
    }


def _distribution(table: dict[str, Any], where: str, *, part_of_scipy: bool) -> Any:
    family = table.pop("family", None)
    name = str(family)
    if name in _FAMILIES and not part_of_scipy:
        return _made(_FAMILIES[name], table, where)
    maker = name.startswith(scipy_names.PREFIX) and scipy_names.maker(name)
    if not maker:
        ours = "" if part_of_scipy else f"one of {', '.join(_FAMILIES)}, or "
        problem = " is missing" if family is None else f"={check.shown(family)} is unknown"
        raise ValueError(
            f'{where}.family{problem}; write {ours}one of SciPy\'s, such as "scipy.stats.invgauss".'
        )
    make, known = maker
    if "*" not in known:
        _check_keys(table, known + ["factor"] * (not part_of_scipy), where)
    for key in table.keys() - {"name", *_PARTS[SciPyDistribution]}:
        with _errors_placed(where, [key]):
            check.floats(key, table[key])
    factor = 1 if part_of_scipy else table.pop("factor", 1)
    given = _with_parts(SciPyDistribution, table, where)
    with _errors_placed(where, given):
        if part_of_scipy:
            return make(**given)
        made = as_distribution(where.rpartition(".")[2], make(**given))
        return made if factor == 1 else made.scaled(factor)


@contextmanager
def _errors_placed(where: str, names: Iterable[str]) -> Iterator[None]:
    """Our errors begin with the argument's name, which becomes the end of the key."""
    try:
        yield
    except (TypeError, ValueError, ArithmeticError, AttributeError, NotImplementedError) as error:
        joint = "." if str(error).startswith(tuple(names)) else ": "
        raise ValueError(f"{where}{joint}{error}") from None


def _require(holds: bool, where: str, value: Any, wanted: str) -> None:
    if not holds:
        raise ValueError(f"{where}={check.shown(value)} does not fit; write {wanted}.")


def _check_keys(table: dict[str, Any], known: list[str], where: str) -> None:
    for name in table:
        if name not in known:
            near = difflib.get_close_matches(name, known, 1)
            advice = f"did you mean {near[0]}?" if near else f"write any of {', '.join(known)}."
            raise ValueError(f"{_key(where, name).lstrip('.')} is no known key; {advice}")
