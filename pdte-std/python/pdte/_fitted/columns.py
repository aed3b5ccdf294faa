"""What flows through a pipeline, as functions of its features.

Nothing is computed here. The steps are only written down, for the compiled module to absorb.
"""

import copy
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

import numpy as np

from .._errors import UnsupportedModelError
from .._table import float_bits

SINGLE, DOUBLE = np.dtype(np.float32), np.dtype(np.float64)


@dataclass(frozen=True)
class Arithmetic:
    """A step with a bundle's name for it: "f32", "add", "multiply", "divide" or "clip"."""

    name: str
    operands: tuple[float, ...] = ()


@dataclass(frozen=True)
class Replace:
    """`fill` in place of `marker`. With `keeps_none`, the step does not first make NaN of None."""

    marker: Any
    fill: Any
    keeps_none: bool = False


@dataclass(frozen=True, eq=False)
class Categories:
    """All that an encoder knows of one column, whether it refuses anything else, and what it pools as rare."""

    values: Sequence[Any]
    is_closed: bool
    pooled: Sequence[Any]


@dataclass(frozen=True)
class Lookup:
    """A value for each of some keys, and one for all others. An encoder's has its categories."""

    keys: Sequence[Any]
    values: Sequence[float]
    default: float
    categories: Categories | None = None


@dataclass(frozen=True)
class Bins:
    """A value for each run of numbers. The edges are the least of each run but the first."""

    edges: Sequence[float]
    values: Sequence[float]


@dataclass(eq=False)
class Smooth:
    """A function of arrays of one type. It gets its bins once the splits behind it are known."""

    function: Callable[[Any], Any]
    dtype: np.dtype[Any]
    bins: Bins | None = None


Step = Arithmetic | Replace | Lookup | Bins | Smooth
ROUND = Arithmetic("f32")


@dataclass(frozen=True)
class Column:
    """A feature after some steps."""

    feature: int
    # Its type in NumPy, which decides how scikit-learn rounds.
    dtype: np.dtype[Any]
    steps: tuple[Step, ...] = ()

    def then(self, dtype: np.dtype[Any], *steps: Step) -> "Column":
        """This column after more steps, which leave it of that type."""
        return replace(self, dtype=dtype, steps=self.steps + steps)


@dataclass(frozen=True, eq=False)
class Chosen:
    """The columns that an ensemble gives to one of its members, as an array. It passes for a fitted step."""

    places: Sequence[int]
    n_features_in_: int
    feature_names_in_: Sequence[str]

    @classmethod
    def by(cls, ensemble: Any, places: Iterable[int]) -> "Chosen":
        """These of an ensemble's columns."""
        return cls(list(places), ensemble.n_features_in_, getattr(ensemble, "feature_names_in_", []))


# The steps before some trees, with their names.
Steps = tuple[tuple[str, Any], ...]


@dataclass(frozen=True)
class Member:
    """One library's model, with the steps before it and its part of a bundle."""

    steps: Steps
    estimator: Any
    document: dict[str, Any]


@dataclass(frozen=True)
class Matrix:
    """What one step gives to the next."""

    columns: list[Column]
    is_sparse: bool = False

    def dtype(self) -> np.dtype[Any]:
        """Its type as one array."""
        return np.result_type(*{column.dtype for column in self.columns}) if self.columns else DOUBLE

    def is_single(self) -> bool:
        """Whether a step computes on it in float32."""
        if self.dtype() == np.float16:
            raise UnsupportedModelError("the pipeline computes on these rows in float16: give them as float32")
        return bool(self.dtype() == SINGLE)

    def typed_as(self, sample: Any) -> "Matrix":
        """The same columns with the types that they have in some rows, if there are any."""
        if sample is None:
            return self
        is_frame = hasattr(sample, "columns")
        dtypes = list(sample.dtypes) if is_frame else [getattr(sample, "dtype", None)] * len(self.columns)
        # An imputer may give more columns than it gets, or fewer, all of one type.
        columns = [column.then(numpy_type(dtype)) for column, dtype in zip(self.columns, cycle(dtypes))]
        return Matrix(columns, hasattr(sample, "tocsr"))

    def select(self, places: Iterable[int]) -> "Matrix":
        """Some of its columns."""
        return replace(self, columns=[self.columns[place] for place in places])


def numpy_type(dtype: Any) -> np.dtype[Any]:
    """A column's type as far as it bears on rounding. What has none is a double, as in a list or a file."""
    if isinstance(dtype, np.dtype) and dtype.kind in "biu":
        return dtype
    bits = float_bits(dtype)
    return np.dtype(f"float{bits}") if bits in (16, 32) else DOUBLE


def is_interval(value: Any) -> bool:
    """Whether it is one of `pd.cut`'s."""
    return type(value).__name__ == "Interval"


def is_nan(value: Any) -> bool:
    """Whether a category or a marker is NaN, or pandas' NA."""
    return type(value).__name__ == "NAType" or (isinstance(value, float | np.floating) and math.isnan(value))


def for_arrays(step: Any, **changes: Any) -> Any:
    """A copy of a fitted step that takes and gives plain arrays, so that it can be asked what it does."""
    probe = copy.copy(step)
    vars(probe).pop("feature_names_in_", None)
    vars(probe).update(changes, _sklearn_output_config={"transform": "default"})
    return probe
