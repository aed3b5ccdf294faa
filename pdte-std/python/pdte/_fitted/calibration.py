"""One member of a CalibratedClassifierCV."""

from typing import Any

import numpy as np

from .._errors import UnsupportedModelError
from .links import Links, Value

# What temperature scaling adds to a probability before it takes the logarithm.
LEAST_PROBABILITY = 1e-12


def calibrate(links: Links, member: Any, responses: list[Value], *, are_probabilities: bool) -> list[Value]:
    """Its probabilities, from its estimator's decisions or probabilities."""
    classes, method = list(member.classes), member.method
    if method == "temperature":
        if are_probabilities:
            responses = [links.of("log", links.affine(value, 1, LEAST_PROBABILITY)) for value in responses]
        return _temperature(links, float(member.calibrators[0].beta_), responses)
    if method not in ("sigmoid", "isotonic"):
        raise UnsupportedModelError(f"the method of calibration {method!r} is not supported")

    # Of two probabilities it takes the second.
    responses = responses[1:] if are_probabilities and len(responses) == 2 else responses
    function = _sigmoid if method == "sigmoid" else _isotonic
    calibrated = [function(links, *pair) for pair in zip(member.calibrators, responses, strict=False)]
    if len(classes) == 2:
        return links.both_classes(calibrated[0])
    found = dict(zip(member.estimator.classes_, calibrated, strict=False))
    return links.together("normalize", [found[label] if label in found else links.sum([], []) for label in classes])


def _temperature(links: Links, factor: float, logits: list[Value]) -> list[Value]:
    if len(logits) > 2:
        return links.together("softmax", [links.affine(logit, factor) for logit in logits])
    # A lone decision d stands for the two logits -d and d.
    weights = [-factor, factor] if len(logits) == 2 else [2 * factor]
    return links.both_classes(links.of("logistic", links.sum(logits, weights)))


def _sigmoid(links: Links, calibrator: Any, value: Value) -> Value:
    return links.of("logistic", links.affine(value, -calibrator.a_, -calibrator.b_))


def _isotonic(links: Links, calibrator: Any, value: Value) -> Value:
    """Where all classes get 0 they share equally, and just above that one takes all. A row that was calibrated on lies
    right at that step, so the level at 0 reaches as much further as the row's own score may be rounded."""
    xs, ys = calibrator.X_thresholds_.astype(float), calibrator.y_thresholds_
    last = np.count_nonzero(ys == 0) - 1
    if 0 <= last < len(xs) - 1 and ys[0] == 0:
        rounding = 2.0**-22 if calibrator.X_thresholds_.dtype == np.float32 else 2.0**-44
        xs[last] += min(rounding * abs(xs[last]) + 2.0**-44, (xs[last + 1] - xs[last]) / 2)
    return links.curve(value, xs, ys)
