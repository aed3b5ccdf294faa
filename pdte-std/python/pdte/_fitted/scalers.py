"""The scalers, operation by operation, so that each rounds as it does in scikit-learn."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import clone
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
    operations = _checked(scaler, dtype, given.is_sparse)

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


def _checked(scaler: Any, dtype: np.dtype[Any], is_sparse: bool) -> list[Operation]:
    """The operations that give the scaler's own bits. Some releases round the operands to float32 first."""
    # Its own operands may be too near to single floats to show that. Those of one that is fitted on noise are not.
    twin = clone(scaler).fit(np.random.default_rng(0).normal(size=(PROBES, 8)))
    for operands_type in (dtype, DOUBLE):
        candidates = [
            (
                own,
                [
                    (name, [operand.astype(operands_type) for operand in operands])
                    for name, operands in _operations(own, is_sparse)
                ],
            )
            for own in (scaler, twin)
        ]
        if all(_agrees(own, operations, dtype, is_sparse) for own, operations in candidates):
            return candidates[0][1]
    raise UnsupportedModelError(f"this release's {type(scaler).__name__} rounds in a way that pdte does not know")


def _agrees(scaler: Any, operations: list[Operation], dtype: np.dtype[Any], is_sparse: bool) -> bool:
    rows = np.random.default_rng(0).normal(size=(PROBES, scaler.n_features_in_))
    # Rows like those that it was fitted on, so that no operand drowns another.
    rows = for_arrays(scaler).inverse_transform(rows).astype(dtype)
    scaled = for_arrays(scaler).transform(sparse.csr_matrix(rows) if is_sparse else rows.copy())
    for name, operands in operations:
        rows = NUMPY[name](rows, *operands).astype(dtype)
    return np.array_equal(rows, scaled.toarray() if is_sparse else scaled, equal_nan=True)
