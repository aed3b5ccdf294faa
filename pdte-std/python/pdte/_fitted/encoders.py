"""The steps that compare a column with constants: the imputer, and the one-hot, ordinal and target encoders."""

import math
import warnings
from typing import Any

import numpy as np
from sklearn.preprocessing import OneHotEncoder

from .._errors import UnsupportedModelError
from .columns import DOUBLE, ROUND, SINGLE, Categories, Column, Lookup, Matrix, Replace, for_arrays, is_nan

# No encoder has this among its categories.
UNKNOWN = "\x1f"


def impute(imputer: Any, given: Matrix, discarded: list[Column]) -> Matrix:
    """What a SimpleImputer gives. It discards a column of which it saw no value."""
    marker, dtype = imputer.missing_values, SINGLE if given.is_single() else given.dtype()
    takes_objects = imputer.strategy in ("most_frequent", "constant")
    if imputer._fit_dtype.kind == "O":
        dtype = imputer._fit_dtype
    elif not takes_objects and dtype != SINGLE:
        dtype = DOUBLE
    rounding = [ROUND] if dtype == SINGLE else []
    if rounding and isinstance(marker, int | float):
        marker = float(np.float32(marker))
    columns = [column.then(dtype, *rounding) for column in given.columns]

    filled = []
    for column, statistic in zip(columns, imputer.statistics_, strict=True):
        if is_nan(statistic) and not getattr(imputer, "keep_empty_features", False):
            discarded.append(column)
            continue
        fills = np.array([statistic], dtype=object).astype(getattr(imputer, "_fill_dtype", imputer.statistics_.dtype))
        fill = (fills.astype(SINGLE) if rounding else fills).item()
        if given.is_sparse and fill == 0:
            raise UnsupportedModelError("a SimpleImputer that fills a sparse matrix with 0 is not supported")
        filled.append(column.then(dtype, Replace(marker, fill, takes_objects)))
    marked = imputer.indicator_.features_ if imputer.add_indicator else []
    indicators = [columns[place].then(dtype, Lookup([marker], [1.0], 0.0)) for place in marked]
    return Matrix(filled + indicators, given.is_sparse)


def encode(encoder: Any, given: Matrix, discarded: list[Column]) -> Matrix:
    """What a OneHotEncoder, an OrdinalEncoder or a TargetEncoder gives.

    It is asked what it makes of each category and of an unknown one. So whatever it does with dropped,
    infrequent and missing categories stays its own affair.
    """
    is_one_hot, is_closed = isinstance(encoder, OneHotEncoder), getattr(encoder, "handle_unknown", None) == "error"
    lists = [categories.tolist() for categories in encoder.categories_]
    rows = np.full((max(map(len, lists)) + 1, len(lists)), UNKNOWN, dtype=object)
    for place, values in enumerate(lists):
        rows[: len(values), place] = values
    lenient = {"handle_unknown": "ignore" if is_one_hot else "use_encoded_value", "unknown_value": 0}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        encoded = for_arrays(encoder, sparse_output=True, **(lenient if is_closed else {})).transform(rows)
    outputs = iter(encoded.T.tocsr() if is_one_hot else encoded.T)
    # A TargetEncoder may have an output for each class.
    widths = encoder._n_features_outs if is_one_hot else [encoded.shape[1] // len(lists)] * len(lists)
    pooled = getattr(encoder, "infrequent_categories_", [None] * len(lists))

    columns = []
    for column, values, width, rare in zip(given.columns, lists, widths, pooled, strict=True):
        categories = Categories(values, is_closed, [] if rare is None else rare.tolist())
        # Its categories count even if it has no output left.
        discarded.append(column.then(DOUBLE, Lookup([], [], math.nan, categories)))
        for _ in range(width):
            output = next(outputs).toarray().ravel() if is_one_hot else next(outputs)
            places = np.flatnonzero(output[: len(values)] != output[-1])
            keys, found = [values[place] for place in places], output[places].astype(DOUBLE).tolist()
            columns.append(column.then(encoded.dtype, Lookup(keys, found, float(output[-1]), categories)))
    return Matrix(columns, is_one_hot and encoder.sparse_output)
