"""The steps before some trees, followed one by one."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import sklearn
from sklearn import preprocessing
from sklearn.compose import ColumnTransformer
from sklearn.feature_selection import SelectorMixin
from sklearn.impute import SimpleImputer
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing, check_array

from .._errors import ModelError, UnsupportedModelError
from . import monotone
from .columns import DOUBLE, ROUND, SINGLE, Arithmetic, Chosen, Column, Matrix
from .encoders import encode, impute
from .libraries import check_fitted, check_unchanged, steps_at_prediction, unfrozen
from .scalers import SCALERS, scale

ENCODERS = (preprocessing.OneHotEncoder, preprocessing.OrdinalEncoder, preprocessing.TargetEncoder)
# The steps that compute on each column by itself, in the type that they give.
OF_NUMBERS: dict[type, Callable[[Any, Matrix], Matrix]] = dict.fromkeys(SCALERS, scale) | {
    preprocessing.Binarizer: monotone.binarize,
    preprocessing.KBinsDiscretizer: monotone.discretize,
    preprocessing.PowerTransformer: monotone.powers,
    preprocessing.QuantileTransformer: monotone.quantiles,
}
KINDS = (*OF_NUMBERS, *ENCODERS, SimpleImputer, preprocessing.FunctionTransformer, ColumnTransformer)


def check(name: str, step: Any) -> None:
    """Refuse a step that cannot be followed. A subclass may do anything, so only the very classes count."""
    kind = type(step)
    is_selector = isinstance(step, SelectorMixin) and kind.__module__.startswith("sklearn.")
    if not (kind in KINDS or is_selector or kind is Chosen):
        raise UnsupportedModelError(
            f"the pipeline's step {name!r} is a {kind.__name__}, which pdte does not support. It absorbs "
            f"{', '.join(known.__name__ for known in KINDS)} and feature selectors"
        )
    check_unchanged(step)
    check_fitted(step)


def follow(name: str, step: Any, given: Matrix, sample: Any, discarded: list[Column]) -> tuple[Matrix, Any]:
    """What a step gives, and what it makes of a sample."""
    step = unfrozen(step)
    if step in (None, "passthrough"):
        return given, sample
    if isinstance(step, Pipeline):
        for inner_name, inner in steps_at_prediction(step, step.steps):
            given, sample = follow(f"{name}__{inner_name}", inner, given, sample, discarded)
        return given, sample
    check(name, step)
    if step.n_features_in_ != len(given.columns):
        raise ModelError(f"the step {name!r} takes {step.n_features_in_} columns, and gets {len(given.columns)}")
    if isinstance(step, Chosen):
        discarded += given.columns
        as_array = partial(check_array, accept_sparse="csr", dtype=None, ensure_all_finite=False)
        made, dtype = _tried(lambda rows: as_array(rows)[:, step.places], sample), given.dtype()
        return Matrix([given.columns[place].then(dtype) for place in step.places], given.is_sparse).typed_as(made), made
    if isinstance(step, ColumnTransformer):
        # Its parts are checked before any of them runs.
        parts = _as_output(step, _side_by_side(name, step, given, sample, discarded))
        made = _tried(step.transform, sample)
        return parts.typed_as(made), made

    if isinstance(step, preprocessing.FunctionTransformer) and step.func is not None:
        # Its function is checked before it runs.
        monotone.check_function(step, given)
        made = _tried(step.transform, sample)
        return monotone.apply(step, given.typed_as(made), has_types=made is not None), made

    made = _tried(step.transform, sample)
    if type(step) in OF_NUMBERS:
        return OF_NUMBERS[type(step)](step, given.typed_as(made)), made
    if isinstance(step, SimpleImputer):
        return impute(step, given.typed_as(made), discarded), made
    if isinstance(step, ENCODERS):
        return encode(step, given, discarded), made
    if isinstance(step, SelectorMixin):
        discarded += given.columns
        return _as_output(step, given).select(step.get_support(indices=True)).typed_as(made), made
    return given.typed_as(made), made


def _tried(transform: Callable[[Any], Any], sample: Any) -> Any:
    """What becomes of a sample, unless there is none or scikit-learn does not take it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return None if sample is None else transform(sample)
        except (AttributeError, LookupError, TypeError, ValueError):
            return None


def _side_by_side(name: str, step: Any, given: Matrix, sample: Any, discarded: list[Column]) -> Matrix:
    columns = []
    # It takes a list as an array of objects.
    sample = np.array(sample, dtype=object) if isinstance(sample, list) else sample
    for inner_name, inner, _ in step.transformers_:
        places = step._transformer_to_input_indices[inner_name]
        if inner != "drop" and len(places) > 0:
            # A frame may lack the columns that are dropped.
            by_name = hasattr(sample, "columns") and hasattr(step, "feature_names_in_")
            keys = step.feature_names_in_[places].tolist() if by_name else places
            own = _tried(partial(_safe_indexing, indices=keys, axis=1), sample)
            part, made = follow(f"{name}__{inner_name}", inner, given.select(places), own, discarded)
            weight = (step.transformer_weights or {}).get(inner_name)
            columns += part.columns if weight is None else _weighted(part, weight, made)
    return Matrix(columns, step.sparse_output_)


def _weighted(part: Matrix, weight: Any, sample: Any) -> list[Column]:
    # Unlike NumPy, Polars may widen the product.
    weighted = part.typed_as(_tried(lambda rows: rows * weight, sample))
    if part.is_single() and weighted.is_single() and np.result_type(SINGLE, weight) == SINGLE:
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
