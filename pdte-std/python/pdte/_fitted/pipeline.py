"""A pipeline's steps before its trees, followed one by one."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import sklearn
from sklearn.compose import ColumnTransformer
from sklearn.feature_selection import SelectorMixin
from sklearn.impute import SimpleImputer
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, OrdinalEncoder

from .._errors import ModelError, UnsupportedModelError
from .._table import Table
from . import features
from .columns import DOUBLE, ROUND, SINGLE, Arithmetic, Column, Matrix, Replace
from .encoders import encode, impute
from .libraries import Json, check_fitted
from .scalers import SCALERS, scale


def describe(
    steps: Sequence[tuple[str, Any]], example: Table, is_single: bool, absent_is_missing: bool
) -> tuple[Json, Table]:
    """A bundle's "pipeline", and the example's types as the trees get them, where no step changes them."""
    first = _first(steps)
    names = [str(name) for name in getattr(first, "feature_names_in_", [])]
    dtypes = example.dtypes_of(names, first.n_features_in_)
    matrix = Matrix([Column(feature, SINGLE if is_single else _numpy(dtype)) for feature, dtype in enumerate(dtypes)])

    # What a step has learnt to leave out. That is part of the model, so a card must not show it.
    discarded: list[Column] = []
    for name, step in steps:
        matrix = _follow(name, step, matrix, discarded)
    inputs = matrix.columns
    if matrix.is_sparse and absent_is_missing:
        inputs = [column.then(column.dtype, Replace(0.0, math.nan)) for column in inputs]
    unchanged = [None if column.steps else dtypes[column.feature] for column in inputs]
    pipeline = features.describe(names, len(dtypes), inputs, discarded)
    if any(dtypes[column.feature] is None and _scales_doubles(column) for column in inputs + discarded):
        pipeline["row_type"] = "assumed f64"
    return pipeline, Table(lambda _: [], len(inputs), dtypes=unchanged)


def _first(steps: Sequence[tuple[str, Any]]) -> Any:
    """The step that saw the rows as they came."""
    for name, step in steps:
        if isinstance(step, Pipeline):
            return _first(step.steps)
        if step not in (None, "passthrough"):
            _check(name, step)
            return step
    raise ModelError("a Pipeline inside the pipeline has no steps")


def _numpy(dtype: Any) -> np.dtype[Any] | None:
    """A column's type as far as it bears on rounding. That of pandas' own types is left open."""
    if not isinstance(dtype, np.dtype):
        return None
    return dtype if dtype.kind in "biuf" else DOUBLE


def _scales_doubles(column: Column) -> bool:
    first = next((step for step in column.steps if not isinstance(step, Replace)), None)
    return isinstance(first, Arithmetic) and first != ROUND


def _check(name: str, step: Any) -> None:
    # A subclass may do anything, so only the very classes count.
    kind = type(step)
    is_known = kind in (*SCALERS, SimpleImputer, OneHotEncoder, OrdinalEncoder, ColumnTransformer)
    is_selector = isinstance(step, SelectorMixin) and kind.__module__.startswith("sklearn.")
    if not (is_known or is_selector or (kind is FunctionTransformer and step.func is None)):
        raise UnsupportedModelError(
            f"the pipeline's step {name!r} is a {kind.__name__}, which pdte does not support. It folds "
            f"{', '.join(scaler.__name__ for scaler in SCALERS)}, SimpleImputer, OneHotEncoder, OrdinalEncoder, "
            "ColumnTransformer and feature selectors"
        )
    check_fitted(step)


def _follow(name: str, step: Any, given: Matrix, discarded: list[Column]) -> Matrix:
    """What a step gives."""
    if step in (None, "passthrough"):
        return given
    if isinstance(step, Pipeline):
        for inner_name, inner in step.steps:
            given = _follow(f"{name}__{inner_name}", inner, given, discarded)
        return given
    _check(name, step)
    if step.n_features_in_ != len(given.columns):
        raise ModelError(f"the step {name!r} takes {step.n_features_in_} columns, and gets {len(given.columns)}")
    if isinstance(step, SCALERS):
        return scale(step, given)
    if isinstance(step, SimpleImputer):
        return impute(step, given, discarded)
    if isinstance(step, OneHotEncoder | OrdinalEncoder):
        return encode(step, given, discarded)
    if isinstance(step, ColumnTransformer):
        return _as_output(step, _side_by_side(name, step, given, discarded))
    if isinstance(step, SelectorMixin):
        discarded += given.columns
        return _as_output(step, given).select(step.get_support(indices=True))
    return given


def _side_by_side(name: str, step: Any, given: Matrix, discarded: list[Column]) -> Matrix:
    columns = []
    for inner_name, inner, _ in step.transformers_:
        places = step._transformer_to_input_indices[inner_name]
        if inner != "drop" and len(places) > 0:
            part = _follow(f"{name}__{inner_name}", inner, given.select(places), discarded)
            weight = (step.transformer_weights or {}).get(inner_name)
            columns += part.columns if weight is None else _weighted(part, weight)
    return Matrix(columns, step.sparse_output_)


def _weighted(part: Matrix, weight: Any) -> list[Column]:
    if part.is_single() and np.result_type(SINGLE, weight) == SINGLE:
        product = Arithmetic("multiply", (float(np.float32(weight)),))
        return [column.then(SINGLE, ROUND, product, ROUND) for column in part.columns]
    return [column.then(DOUBLE, Arithmetic("multiply", (float(weight),))) for column in part.columns]


def _as_output(step: Any, matrix: Matrix) -> Matrix:
    """The columns with one type, unless the step gives them as a frame."""
    output = getattr(step, "_sklearn_output_config", {}).get("transform", sklearn.get_config()["transform_output"])
    if output != "default":
        return matrix
    dtype = matrix.dtype()
    return Matrix([column.then(dtype) for column in matrix.columns], matrix.is_sparse)
