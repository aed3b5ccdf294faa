"""The scalers, operation by operation, so that each rounds as it does in scikit-learn."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, RobustScaler, StandardScaler

from .._errors import UnsupportedModelError
from .columns import DOUBLE, ROUND, SINGLE, Arithmetic, Matrix, for_arrays

SCALERS = (StandardScaler, MinMaxScaler, MaxAbsScaler, RobustScaler)
NUMPY: dict[str, Any] = {"add": np.add, "multiply": np.multiply, "divide": np.divide, "clip": np.clip}
PROBES = 64

# A name, and for each operand its value in every column.
Operation = tuple[str, list[Any]]


def scale(scaler: Any, given: Matrix) -> Matrix:
    """What a scaler gives."""
    dtype, rounding = (SINGLE, [ROUND]) if given.is_single() else (DOUBLE, [])
    operations = _checked(scaler, _operations(scaler, given.is_sparse), dtype, given.is_sparse)

    columns = []
    for place, column in enumerate(given.columns):
        steps = list(rounding)
        for name, operands in operations:
            steps += [Arithmetic(name, tuple(float(operand[place]) for operand in operands)), *rounding]
        columns.append(column.then(dtype, *steps))
    return Matrix(columns, given.is_sparse)


def _operations(scaler: Any, is_sparse: bool) -> list[Operation]:
    operations: list[Operation] = []
    if isinstance(scaler, MinMaxScaler):
        operations += [("multiply", [scaler.scale_]), ("add", [scaler.min_])]
    else:
        centre = scaler.mean_ if getattr(scaler, "with_mean", False) else getattr(scaler, "center_", None)
        if centre is not None:
            operations.append(("add", [-centre]))
        if scaler.scale_ is not None:
            operations.append(("multiply", [1 / scaler.scale_]) if is_sparse else ("divide", [scaler.scale_]))
    if getattr(scaler, "clip", False):
        bounds = getattr(scaler, "feature_range", (-1, 1))
        operations.append(("clip", [np.full(scaler.n_features_in_, bound, dtype=DOUBLE) for bound in bounds]))
    return operations


def _checked(scaler: Any, operations: list[Operation], dtype: np.dtype[Any], is_sparse: bool) -> list[Operation]:
    """The operations that give the scaler's own bits. Some releases round the operands to float32 first."""
    rows = np.random.default_rng(0).normal(size=(PROBES, scaler.n_features_in_))
    # Rows like those that it was fitted on, so that no operand drowns another.
    rows = for_arrays(scaler).inverse_transform(rows).astype(dtype)
    scaled = for_arrays(scaler).transform(sparse.csr_matrix(rows) if is_sparse else rows.copy())
    expected = scaled.toarray() if is_sparse else scaled

    rounded = [(name, [operand.astype(dtype) for operand in operands]) for name, operands in operations]
    for candidate in (rounded, operations):
        found = rows
        for name, operands in candidate:
            found = NUMPY[name](found, *operands).astype(dtype)
        if np.array_equal(found, expected, equal_nan=True):
            return candidate
    raise UnsupportedModelError(f"this release's {type(scaler).__name__} rounds in a way that pdte does not know")
