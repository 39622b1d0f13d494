"""SciPy's own distributions, frozen or new-style, behind our interface."""

import io
import math
import pickle
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._support.checks import Floats
from .base import Distribution, brief, no_density
from .moments import Shape, checked_moments
from .scipy_names import Nameless, describe_scipy, is_discrete, is_new_style, parameters, recipe

_NEW_NAMES = {"sf": "ccdf", "ppf": "icdf", "isf": "iccdf", "std": "standard_deviation"}


class SciPyDistribution(Distribution):
    """A frozen or new-style SciPy distribution, `source`, times `factor`.

    A discrete one takes the values factor × (k + shift) for whole k. SciPy is asked only about k,
    as it loses an atom whenever (k + loc) − loc is not k in floats.
    """

    source: Any
    factor: float
    discrete: bool
    _shift: float
    _unshifted: Any
    _moments: tuple[float, float]  # of the source

    def __init__(self, source: Any, factor: float = 1.0) -> None:
        from scipy import stats

        discrete, given = is_discrete(source), parameters(source)
        shift = float(given.pop("loc", 0)) if discrete else 0.0
        family = type(getattr(source, "dist", source))
        generic = stats.rv_discrete if discrete else stats.rv_continuous
        # Without a sampler or a quantile function, SciPy finds a root for every draw.
        slow = all(getattr(family, x, None) is getattr(generic, x) for x in ("_rvs", "_ppf"))
        self._define(
            {"source": source},
            discrete=discrete,
            _shift=shift,
            _unshifted=source.dist(**given) if shift else source,
            _block_size=32 if slow else Distribution._block_size,
        )
        try:
            mean, std = vars(self)["_moments"] = self._checked_moments()
        except (TypeError, ValueError, RuntimeError) as error:
            raise ValueError(
                f"SciPy fails to evaluate {describe_scipy(source)} ({error}); pass it in another "
                "form, such as a frozen one with loc= and scale=, or Empirical(values) of draws."
            ) from error
        if math.isnan(mean + std):
            raise ValueError(
                f"SciPy's {'mean' if math.isnan(mean) else 'variance'} of {describe_scipy(source)} "
                "does not fit its density, which is too rough to give a better one; "
                "pass less extreme parameters, or Empirical(values) of draws."
            )
        self._stretch(factor)

    def _stretch(self, factor: float) -> None:
        mean, std = (factor * x for x in self._moments)
        self._define({"source": self.source, "factor": factor}, mean=mean, std=std)

    def _checked_moments(self) -> tuple[float, float]:
        with _quietly():
            low, high = map(float, self._unshifted.support())
            mean, std = (float(self._method(name)()) for name in ("mean", "std"))
            if self.discrete:  # whose quantiles SciPy may look for one whole number at a time
                centre, width = (mean, max(std, 1)) if math.isfinite(mean + std) else (low, 1.0)
            else:
                first, centre, third = self._method("ppf")(np.array([0.25, 0.5, 0.75]))
                width = third - first
            density = self._method("pmf" if self.discrete else "pdf")
            shape = Shape(density, low, high, centre, width, self.discrete)
            mean, std = checked_moments(shape, mean, std)
        return mean + self._shift, std

    def _method(self, name: str) -> Any:
        """A method of the unshifted source, by its name in frozen distributions."""
        if not is_new_style(self.source):
            return getattr(self._unshifted, name)
        method = getattr(self.source, _NEW_NAMES.get(name, name))

        def on_flat_array(x: Floats) -> Floats:
            """Some families trip over a lone number, or over their own quantile formula."""
            try:
                values = method(np.ravel(x))
            except (TypeError, ValueError):
                if name not in ("ppf", "isf"):
                    raise
                values = method(np.ravel(x), method="inversion")
            return np.reshape(values, np.shape(x))

        return method if name in ("mean", "std") else on_flat_array

    def __repr__(self) -> str:
        scaling = "" if self.factor == 1 else f" × {brief(self.factor)}"
        return describe_scipy(self.source) + scaling

    def _identity(self) -> tuple[Any, ...]:
        return self._name, self.factor, self.mean, self.std

    @cached_property
    def _name(self) -> str:
        try:
            named = recipe(self.source)
        except Nameless:
            return f"{describe_scipy(self.source)} {np.ravel(self._marks).tolist()}"
        return repr({key: float(x) if isinstance(x, int) else x for key, x in named.items()})

    def whole_numbers(self) -> tuple[float, float]:
        """The first and the last k of a discrete distribution."""
        first, last = self._unshifted.support()
        return float(first), float(last)

    def atoms_at(self, k: Any) -> tuple[Floats, Floats]:
        """The values that these whole numbers stand for, and their chances."""
        return self._value(k), self._unshifted.pmf(k)

    def _value(self, x: Any) -> Floats:
        return (np.asarray(x, dtype=float) + self._shift) * self.factor

    def _evaluate(self, function: str, x: Floats) -> Floats:
        if function == "pdf" and self.discrete:
            raise no_density(self)
        method = self._method(function)
        with np.errstate(all="ignore"):
            if function in ("ppf", "isf"):
                return np.maximum(self._value(np.maximum(method(x), self._lowest)), 0)
            if self.discrete:  # a time that misses an atom only by rounding counts as reaching it
                k = np.rint(x / self.factor - self._shift)
                return method(k - (self._value(k) * (1 - 2.0**-51) > x))
            values = method(x / self.factor)
        if function == "pdf":  # far in the tail, SciPy multiplies infinity by zero
            return np.where(np.isnan(values), 0.0, values / self.factor)
        # There its formulas also overflow, and round to just beyond 0 and 1.
        reached = (x > self.factor * self._marks[0][1]) == (function == "cdf")
        return np.where(np.isnan(values), reached, np.clip(values, 0, 1))

    @cached_property
    def _lowest(self) -> float:
        return float(self._unshifted.support()[0])

    def _draw(self, rng: np.random.Generator, size: int) -> Floats:
        if is_new_style(self.source):
            draws = self._value(self.source.sample(size, rng=rng))
        elif getattr(getattr(self.source, "dist", None), "name", "") == "vonmises_line":
            # SciPy would shift and scale each draw, and then wrap it round a circle.
            given = {"loc": 0, "scale": 1} | parameters(self.source)
            draws = self._value(
                given["loc"] + given["scale"] * rng.vonmises(0, given["kappa"], size)
            )
        else:
            draws = self._value(self._unshifted.rvs(size=size, random_state=rng))
        if size and not (least := draws.min()) >= 0:
            if not least >= -1e-9 * self.quantile(0.5):
                raise ValueError(f"{self!r} drew {least}; pass a distribution on [0, ∞).")
            draws = draws.clip(0)
        return draws

    def _scaled(self, factor: float) -> Distribution:
        scaled = object.__new__(SciPyDistribution)
        vars(scaled).update(vars(self))
        scaled._stretch(self.factor * factor)
        return scaled

    # A pickle carries a few values of the cdf, which the source must give again when it is opened.

    @cached_property
    def _marks(self) -> tuple[Floats, Floats]:
        with _quietly():
            if self.discrete:
                near = np.rint(min(self._moments[0] - self._shift, 1e4))
                points = np.array([self._lowest, near, near + 1])
            else:
                points = self._method("ppf")(np.array([0.1, 0.5, 0.9]))
            return points, self._unshifted.cdf(points)

    def is_like(self, other: "SciPyDistribution") -> bool:
        """Whether the other's source gives the values that this one's gave."""
        points, chances = self._marks
        with _quietly():
            return np.allclose(other._unshifted.cdf(points), chances, 1e-7, 0, equal_nan=True)

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __getstate__(self) -> Any:
        import cloudpickle  # SciPy builds new-style classes inside functions, which defeats pickle

        try:
            return cloudpickle.dumps(vars(self) | {"_marks": self._marks, "_name": self._name})
        except (pickle.PicklingError, TypeError) as error:
            raise pickle.PicklingError(
                f"{self!r} cannot be pickled or sent to an executor ({error}); "
                "leave executor= out, or pass a distribution of SciPy's own."
            ) from error

    def __setstate__(self, state: bytes) -> None:
        attributes = _unpickled(state)
        if "_marks" not in attributes:  # from 1.0.0, whose moments were not checked
            SciPyDistribution.__init__(self, attributes["source"], attributes["factor"])
            return
        vars(self).update(attributes)
        if not self.is_like(self):
            raise pickle.UnpicklingError(
                f"{self!r} is not the distribution that was pickled: its cdf has changed. Make it "
                "anew and leave executor= out, or keep all its parameters in its arguments."
            )


def _unpickled(data: bytes) -> dict[str, Any]:
    """Pickle turns every Normal(mu=, sigma=) of SciPy's into a standard one. It leaves out the
    properties that a new-style class gains with its first instance, and how poisson_binom reads
    its list. All three are put back."""
    from scipy import stats

    reader = pickle.Unpickler(io.BytesIO(data))
    attributes = reader.load()
    objects: Any = reader.memo.copy().values()  # all that was opened, however deep
    parts = [x for x in objects if "_original_parameters" in getattr(x, "__dict__", ())]
    for part in parts:
        if type(part).__name__ == "StandardNormal" and part._original_parameters:
            part.__class__ = stats.Normal
    for part in reversed(parts):
        part._update_parameters()
    for frozen in (x for x in objects if type(x).__name__ == "poisson_binomial_frozen"):
        frozen.__init__(stats.poisson_binom, *frozen.args, **frozen.kwds)
    return attributes


@contextmanager
def _quietly() -> Iterator[None]:
    """SciPy warns of the very divergence and overflow that are being looked for."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield
