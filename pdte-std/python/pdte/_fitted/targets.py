"""The way back from a TransformedTargetRegressor's own scale."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer, PowerTransformer, QuantileTransformer

from .._errors import UnsupportedModelError
from .columns import for_arrays
from .libraries import unfrozen
from .links import Links, Value
from .scalers import SCALERS

# Within this of 0 or 1, a QuantileTransformer of normal outputs gives its least or greatest quantile.
NORMAL_BOUND = 1e-7
# Under this, a power of Box and Cox's is as near to its limit at 0 as doubles could bring it.
LEAST_POWER = 1e-8


def _square(links: Links, value: Value) -> Value:
    return links.power(links.sum([links.ramp(value), links.ramp(links.affine(value, -1))], [1, 1]), 2)


FUNCTIONS: dict[Any, Callable[[Links, Value], Value]] = {
    None: lambda _, x: x,
    np.negative: lambda links, x: links.affine(x, -1),
    np.exp: lambda links, x: links.of("exp", x),
    np.expm1: lambda links, x: links.affine(links.of("exp", x), 1, -1),
    np.exp2: lambda links, x: links.of("exp", links.affine(x, math.log(2))),
    special.exp10: lambda links, x: links.of("exp", links.affine(x, math.log(10))),
    np.log: lambda links, x: links.of("log", x),
    np.log1p: lambda links, x: links.of("log", links.affine(x, 1, 1)),
    np.sqrt: lambda links, x: links.power(x, 0.5),
    np.square: _square,
    np.sinh: lambda links, x: links.sum([links.of("exp", x), links.of("exp", links.affine(x, -1))], [0.5, -0.5]),
    special.expit: lambda links, x: links.of("logistic", x),
}


def invert(links: Links, transformer: Any, values: list[Value]) -> list[Value]:
    """What a transformer's `inverse_transform` makes of a regressor's outputs."""
    transformer = unfrozen(transformer)
    # A subclass may do anything, so only the very classes count.
    kind = type(transformer)
    if kind is Pipeline:
        for _, step in reversed(transformer.steps):
            values = values if step in (None, "passthrough") else invert(links, step, values)
        return values
    if kind is FunctionTransformer and transformer.inverse_func in list(FUNCTIONS) and not transformer.inv_kw_args:
        return [FUNCTIONS[transformer.inverse_func](links, value) for value in values]
    if kind in SCALERS:
        return _unscaled(links, transformer, values)
    if kind is PowerTransformer:
        values = _unscaled(links, transformer._scaler, values) if transformer.standardize else values
        inverse = _box_cox if transformer.method == "box-cox" else _yeo_johnson
        return [inverse(links, value, power) for value, power in zip(values, transformer.lambdas_, strict=True)]
    if kind is QuantileTransformer:
        pairs = zip(values, transformer.quantiles_.T, strict=True)
        return [_quantile(links, transformer, value, quantiles) for value, quantiles in pairs]
    what = f"inverse_func {transformer.inverse_func!r}" if kind is FunctionTransformer else kind.__name__
    raise UnsupportedModelError(
        f"a target's {what} is not supported. pdte takes the scalers, PowerTransformer, QuantileTransformer, and "
        f"these functions of NumPy's and SciPy's: {', '.join(function.__name__ for function in FUNCTIONS if function)}"
    )


def _unscaled(links: Links, scaler: Any, values: list[Value]) -> list[Value]:
    # A step so long that the offset takes none of the factor's digits.
    step = 2.0**100
    at_zero, far = for_arrays(scaler).inverse_transform(np.outer([0, step], np.ones(len(values))))
    return [links.affine(*line) for line in zip(values, (far - at_zero) / step, at_zero, strict=True)]


def _box_cox(links: Links, value: Value, power: float) -> Value:
    if abs(power) < LEAST_POWER:
        return links.of("exp", value)
    return links.power(links.affine(value, power, 1), 1 / power)


def _yeo_johnson(links: Links, value: Value, power: float) -> Value:
    """On either side of zero it is Box and Cox's of the distance, less 1."""
    above, below = links.ramp(value), links.ramp(links.affine(value, -1))
    return links.sum([_box_cox(links, above, power), _box_cox(links, below, 2 - power)], [1, -1])


def _quantile(links: Links, transformer: Any, value: Value, quantiles: Any) -> Value:
    if transformer.n_quantiles_ < transformer.n_quantiles:
        raise UnsupportedModelError(
            f"a target's quantiles go into the public card, and this QuantileTransformer's are all {len(quantiles)} "
            "of the training targets. Fit it with far fewer n_quantiles than rows"
        )
    levels = transformer.references_
    if transformer.output_distribution != "normal":
        return links.curve(value, levels, quantiles)
    inner = np.r_[NORMAL_BOUND, levels[1:-1], 1 - NORMAL_BOUND]
    xs, ys = np.r_[inner[0], inner, inner[-1]], np.r_[quantiles[0], np.interp(inner, levels, quantiles), quantiles[-1]]
    return links.curve(links.of("normal", value), xs, ys)
