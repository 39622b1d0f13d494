"""SciPy's distributions by name and parameters: as plain data, and back, and for reading."""

import re
from typing import Any

import numpy as np

from .._support import checks as check
from .base import brief

PREFIX = "scipy.stats."
Recipe = dict[str, Any]  # a "family" and its arguments; those that are distributions, as recipes


class Nameless(Exception):
    """Only code could make this distribution again."""


def is_new_style(source: Any) -> bool:
    return hasattr(source, "icdf")


def parameters(source: Any) -> dict[str, Any]:
    """The arguments of a frozen distribution, by name."""
    if not hasattr(source, "dist"):
        return {}
    names = [*re.findall(r"\w+", source.dist.shapes or ""), "loc", "scale"]
    given = dict(zip(names, source.args, strict=False)) | source.kwds
    return {name: given[name] for name in names if name in given}


def describe_scipy(source: Any) -> str:
    """A SciPy distribution as one would type it, never as an address in memory."""
    if is_new_style(source):
        text = " ".join(str(source).split())
    elif not hasattr(source, "dist"):
        text = f"{PREFIX}{type(source).__name__}(...)"
    else:
        arguments = [check.shown(value) for value in source.args]
        arguments += [f"{name}={check.shown(value)}" for name, value in source.kwds.items()]
        text = f"{PREFIX}{source.dist.name}({', '.join(arguments)})"
    return re.sub(r"\d+\.\d+(e[+-]\d+)?", lambda x: repr(float(brief(float(x[0])))), text)


def recipe(source: Any) -> Recipe:
    family, given = _new_style_call(source) if is_new_style(source) else _frozen_call(source)
    plain = {
        name: value if isinstance(value, str | dict) else np.asarray(value).tolist()
        for name, value in given.items()
    }
    return {"family": PREFIX + family} | plain


def _frozen_call(source: Any) -> tuple[str, dict[str, Any]]:
    family = getattr(source, "dist", source)
    listed = _listed(family.name)
    if type(listed) is not type(family) or (listed.a, listed.b) != (family.a, family.b):
        raise Nameless
    return family.name, parameters(source)


def _new_style_call(source: Any) -> tuple[str, dict[str, Any]]:
    kind = type(source).__name__
    if not type(source).__module__.startswith(PREFIX):
        raise Nameless
    if kind == "Mixture":
        parts = [recipe(part) for part in source.components]
        return kind, {"components": parts, "weights": source.weights}
    given = source._original_parameters
    if kind in ("Normal", "StandardNormal", "Uniform", "Logistic", "Binomial"):
        return kind.removeprefix("Standard"), given
    if kind == "CustomDistribution":
        formula = getattr(source, "_pmf_formula" if _is_whole(source) else "_pdf_formula")
        if not hasattr(family := getattr(formula, "__self__", None), "shapes"):
            raise Nameless
        return "make_distribution", {"name": _frozen_call(family)[0], **given}
    transforms = {
        "TruncatedDistribution": ("truncate", "lb", "ub"),
        "OrderStatisticDistribution": ("order_statistic", "r", "n"),
        "ShiftedScaledDistribution": ("linear", "scale", "loc"),
        "FoldedDistribution": ("abs",),
    }
    if getattr(source, "_g", None) in (np.exp, np.log):
        transforms[kind] = (source._g.__name__,)
    if kind not in transforms:
        raise Nameless
    family, *names = transforms[kind]
    return family, {"of": recipe(source._dist)} | {name: getattr(source, name) for name in names}


def _is_whole(source: Any) -> bool:
    return any(base.__name__ == "DiscreteDistribution" for base in type(source).__mro__)


def is_discrete(source: Any) -> bool:
    from scipy import stats

    return _is_whole(source) or isinstance(getattr(source, "dist", source), stats.rv_discrete)


def _listed(name: Any) -> Any:
    """The family of this name in SciPy's catalogue, or None."""
    from scipy import stats

    family = vars(stats).get(name) if isinstance(name, str) else None
    return family if isinstance(family, stats.rv_continuous | stats.rv_discrete) else None


def maker(family: str) -> tuple[Any, list[str]] | None:
    """What makes a recipe's family, and the arguments that it takes. Only distributions and their
    transformations are known, so that a recipe can call nothing else."""
    from scipy import stats

    def remade(name: str, **given: Any) -> Any:
        if _listed(name) is None:
            raise ValueError(f'name={check.shown(name)} is unknown; pass one such as "gamma".')
        return stats.make_distribution(_listed(name))(**given)

    new_style = {
        "Normal": (stats.Normal, ["mu", "sigma"]),
        "Uniform": (stats.Uniform, ["a", "b"]),
        "Logistic": (lambda: stats.Logistic(), []),
        "Binomial": (lambda n, p: stats.Binomial(n=n, p=p), ["n", "p"]),
        "Mixture": (stats.Mixture, ["components", "weights"]),
        "make_distribution": (remade, ["name", "*"]),
        "truncate": (lambda of, **ends: stats.truncate(of, **ends), ["of", "lb", "ub"]),
        "order_statistic": (lambda of, r, n: stats.order_statistic(of, r=r, n=n), ["of", "r", "n"]),
        "linear": (lambda of, scale=1.0, loc=0.0: of * scale + loc, ["of", "scale", "loc"]),
        "abs": (lambda of: stats.abs(of), ["of"]),
        "exp": (lambda of: stats.exp(of), ["of"]),
        "log": (lambda of: stats.log(of), ["of"]),
    }
    name = family.removeprefix(PREFIX)
    if (listed := _listed(name)) is None:
        return new_style.get(name)
    scale = ["scale"] * isinstance(listed, stats.rv_continuous)
    return listed, [*re.findall(r"\w+", listed.shapes or ""), "loc", *scale]
