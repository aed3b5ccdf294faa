"""What flows through a pipeline, as functions of its features.

Nothing is computed or folded here. The steps are only written down, for the compiled module to fold.
"""

import copy
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

SINGLE, DOUBLE = np.dtype(np.float32), np.dtype(np.float64)


@dataclass(frozen=True)
class Arithmetic:
    """A step with a bundle's name for it: "f32", "add", "multiply", "divide" or "clip"."""

    name: str
    operands: tuple[float, ...] = ()


@dataclass(frozen=True)
class Replace:
    """`fill` in place of `marker`."""

    marker: Any
    fill: Any


@dataclass(frozen=True, eq=False)
class Categories:
    """All that an encoder knows of one column, and whether it refuses anything else."""

    values: Sequence[Any]
    is_closed: bool


@dataclass(frozen=True)
class Lookup:
    """A value for each of some keys, and one for all others. An encoder's has its categories."""

    keys: Sequence[Any]
    values: Sequence[float]
    default: float
    categories: Categories | None = None


Step = Arithmetic | Replace | Lookup
ROUND = Arithmetic("f32")


@dataclass(frozen=True)
class Column:
    """A feature after some steps."""

    feature: int
    # Its type in NumPy, which decides how scikit-learn rounds. None is whatever the pipeline was fitted on.
    dtype: np.dtype[Any] | None
    steps: tuple[Step, ...] = ()

    def then(self, dtype: np.dtype[Any] | None, *steps: Step) -> "Column":
        """This column after more steps, which leave it of that type."""
        return replace(self, dtype=dtype, steps=self.steps + steps)


@dataclass(frozen=True)
class Matrix:
    """What one step gives to the next."""

    columns: list[Column]
    is_sparse: bool = False

    def dtype(self, fitted_on: Any = None) -> np.dtype[Any] | None:
        """Its type as one array. Where that is open, the type that a step was fitted on may settle it."""
        known = {column.dtype for column in self.columns if column.dtype is not None}
        if any(column.dtype is None for column in self.columns):
            if np.result_type(SINGLE, *known) != SINGLE:
                return DOUBLE
            return None if fitted_on is None else np.dtype(fitted_on)
        return np.result_type(*known) if known else None

    def is_single(self, fitted_on: Any = None) -> bool:
        """Whether a step computes on it in float32."""
        dtype = self.dtype(fitted_on)
        return dtype is not None and dtype == SINGLE

    def select(self, places: Iterable[int]) -> "Matrix":
        """Some of its columns."""
        return replace(self, columns=[self.columns[place] for place in places])


def is_nan(value: Any) -> bool:
    """Whether a category or a marker is NaN, or pandas' NA."""
    return type(value).__name__ == "NAType" or (isinstance(value, float | np.floating) and math.isnan(value))


def for_arrays(step: Any, **changes: Any) -> Any:
    """A copy of a fitted step that takes and gives plain arrays, so that it can be asked what it does."""
    probe = copy.copy(step)
    vars(probe).pop("feature_names_in_", None)
    vars(probe).update(changes, _sklearn_output_config={"transform": "default"})
    return probe
