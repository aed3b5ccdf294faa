"""The steps that keep a column's order, or turn it round: binning, quantiles, powers and NumPy's functions.

Each becomes a table of bins. NumPy's logarithm differs from any other in its last bit, and a threshold may lie right
on a row's value. So a smooth step is not described but asked: for each number at which a split turns, where it gets
there.
"""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from .._errors import UnsupportedModelError
from .columns import DOUBLE, ROUND, SINGLE, Bins, Column, Lookup, Matrix, Smooth, for_arrays
from .scalers import scale

Array = NDArray[Any]

# Each is monotone, or NaN throughout, between any two neighbours among BREAKS.
FUNCTIONS = [
    *(np.log, np.log2, np.log10, np.log1p, np.exp, np.exp2, np.expm1, np.sqrt, np.cbrt, special.expit, special.logit),
    *(np.sinh, np.tanh, np.arcsin, np.arctan, np.arcsinh, np.arccosh, np.arctanh),
    *(np.floor, np.ceil, np.rint, np.trunc, np.round, np.clip, np.sign, np.absolute),
]
# These wrap around on integers.
OF_FLOATS = [np.negative, np.square, np.reciprocal]
BREAKS = [-1.0, 0.0, 1.0]
# The floats on either side of a turn that are asked one by one, since rounding can make a function step back.
NEIGHBOURS = 128
# The turns whose neighbours are in memory at once.
CHUNK = 4096


def _in_own_type(given: Matrix, name: str) -> list[Column]:
    """The columns as a step takes them."""
    if given.is_sparse:
        raise UnsupportedModelError(f"a {name} of a sparse matrix is not supported")
    return [column.then(SINGLE, ROUND) if given.is_single() else column.then(DOUBLE) for column in given.columns]


def binarize(binarizer: Any, given: Matrix) -> Matrix:
    """What a Binarizer gives."""
    threshold = np.float32(binarizer.threshold) if given.is_single() else binarizer.threshold
    step = Bins([float(np.nextafter(float(threshold), np.inf))], [0.0, 1.0])
    columns = _in_own_type(Matrix(given.columns), "Binarizer")
    return Matrix([column.then(given.dtype(), step) for column in columns], given.is_sparse)


def discretize(discretizer: Any, given: Matrix) -> Matrix:
    """What a KBinsDiscretizer gives."""
    dtype = given.dtype() if discretizer.dtype is None else np.dtype(discretizer.dtype)
    given = Matrix([column.then(dtype) for column in given.columns])
    columns = []
    for column, edges in zip(_in_own_type(given, "KBinsDiscretizer"), discretizer.bin_edges_, strict=True):
        bins = [float(place) for place in range(max(1, len(edges) - 1))]
        binned = column.then(column.dtype, Bins(edges[1:-1].tolist(), bins))
        one_hot = [binned.then(column.dtype, Lookup([place], [1.0], 0.0)) for place in bins]
        columns += [binned] if discretizer.encode == "ordinal" else one_hot
    return Matrix(columns, discretizer.encode == "onehot")


def quantiles(transformer: Any, given: Matrix) -> Matrix:
    """What a QuantileTransformer gives."""
    alone = (
        for_arrays(transformer, n_features_in_=1, quantiles_=own[:, np.newaxis]) for own in transformer.quantiles_.T
    )
    columns = zip(_in_own_type(given, "QuantileTransformer"), alone, strict=True)
    return Matrix([_smooth(column, partial(_transform, step)) for column, step in columns])


def powers(transformer: Any, given: Matrix) -> Matrix:
    """What a PowerTransformer gives. Box and Cox's has no value up to 0."""

    def function(step: Any, numbers: Array) -> Array:
        has_value = numbers > 0 if step.method == "box-cox" else np.full(len(numbers), True)
        return np.where(has_value, _transform(step, np.where(has_value, numbers, 1)), np.nan)

    alone = (
        for_arrays(transformer, n_features_in_=1, lambdas_=own, standardize=False)
        for own in transformer.lambdas_[:, np.newaxis]
    )
    columns = zip(_in_own_type(given, "PowerTransformer"), alone, strict=True)
    raised = Matrix([_smooth(column, partial(function, step)) for column, step in columns])
    return scale(transformer._scaler, raised) if transformer.standardize else raised


def check_function(transformer: Any, given: Matrix) -> None:
    """Refuse a FunctionTransformer whose function is not known to be monotone."""
    function, keywords = transformer.func, transformer.kw_args or {}
    is_known = function in FUNCTIONS or (
        function in OF_FLOATS and all(column.dtype.kind == "f" for column in given.columns)
    )
    if not is_known or not all(value is None or np.isscalar(value) for value in keywords.values()):
        names = ", ".join(known.__name__ for known in FUNCTIONS)
        raise UnsupportedModelError(
            f"a FunctionTransformer of {getattr(function, '__name__', function)} is not supported. pdte takes these "
            f"functions of NumPy's and SciPy's, with plain numbers as kw_args: {names}, and of floats negative, square "
            "and reciprocal"
        )


def apply(transformer: Any, given: Matrix, *, has_types: bool) -> Matrix:
    """What a FunctionTransformer gives. `has_types` says that the columns have the types of its outputs already."""
    function, columns = partial(transformer.func, **(transformer.kw_args or {})), []
    for column in given.columns:
        with np.errstate(all="ignore"):
            own = Matrix(
                [column.then(column.dtype if has_types else function(np.ones(1, column.dtype)).dtype)], given.is_sparse
            )
        columns += [_smooth(typed, function).then(own.dtype()) for typed in _in_own_type(own, "FunctionTransformer")]
    return Matrix(columns)


def _smooth(column: Column, function: Callable[[Array], Array]) -> Column:
    return column.then(column.dtype, Smooth(function, column.dtype))


def _transform(step: Any, numbers: Array) -> Array:
    transformed: Array = step.transform(numbers[:, np.newaxis].copy())[:, 0]
    return transformed


def tabulate(step: Smooth, cuts: Array) -> Bins:
    """The bins within which a step's value stays between the same two cuts, each with one of those values."""
    floats = _Floats(step.dtype)

    def value(ranks: Array) -> Array:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            return np.asarray(step.function(floats.at(ranks)), dtype=float)

    # Each cut on each stretch between two breaks, where the stretch crosses it.
    breaks = floats.ranks(np.array(BREAKS))
    starts, ends = np.r_[-floats.most, breaks + 1], np.r_[breaks - 1, floats.most]
    starts_above = value(starts)[:, np.newaxis] > cuts
    stretches, crossed = np.nonzero(starts_above != (value(ends)[:, np.newaxis] > cuts))
    before, after = starts[stretches], ends[stretches]
    while (after - before > 1).any():
        middle = before + (after - before) // 2
        is_before = (value(middle) > cuts[crossed]) == starts_above[stretches, crossed]
        before, after = np.where(is_before, middle, before), np.where(is_before, after, middle)

    def side(ranks: Array) -> Array:
        values = value(ranks)
        return np.where(np.isnan(values), -1, np.searchsorted(cuts, values))

    turns, edges = np.unique(np.r_[after, breaks]), []
    for first in range(0, len(turns), CHUNK):
        near = turns[first : first + CHUNK, np.newaxis] + np.arange(-NEIGHBOURS, NEIGHBOURS + 1)
        near = near.clip(-floats.most, floats.most)
        sides = side(near.ravel()).reshape(near.shape)
        edges.append(near[:, 1:][sides[:, 1:] != sides[:, :-1]])
    ranks = np.unique(np.concatenate(edges))
    return Bins(floats.at(ranks).tolist(), value(np.r_[-floats.most, ranks]).tolist())


class _Floats:
    """The finite floats of one type, each with its rank: how many lie from zero up or down to it."""

    def __init__(self, dtype: np.dtype[Any]) -> None:
        self._dtype, self._bits = dtype, np.dtype(f"int{8 * dtype.itemsize}")
        self.most = int(self.ranks(np.array([np.finfo(dtype).max]))[0])

    def ranks(self, numbers: Array) -> Array:
        magnitudes = np.abs(numbers).astype(self._dtype).view(self._bits).astype(np.int64)
        return np.where(numbers < 0, -magnitudes, magnitudes)

    def at(self, ranks: Array) -> Array:
        magnitudes = np.abs(ranks).astype(self._bits).view(self._dtype)
        return np.where(ranks < 0, -magnitudes, magnitudes)
