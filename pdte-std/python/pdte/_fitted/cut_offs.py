"""Where a classifier with a threshold of its own changes its label."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .libraries import hinge_margins, is_a, parts


@dataclass(frozen=True)
class CutOff:
    """The second class wins where the last response of `method` is above the threshold, and at it `zero` does."""

    method: str
    threshold: float
    zero: str


def cut_off(model: Any) -> CutOff:
    """That of either of scikit-learn's threshold classifiers, whose positive class wins from the threshold on."""
    method = model.response_method
    if method == "auto":
        method = "predict_proba" if hasattr(model, "predict_proba") else "decision_function"
    if is_a(model, "sklearn", "TunedThresholdClassifierCV"):
        threshold, positive = model.best_threshold_, model._curve_scorer._get_pos_label()
    else:
        threshold, positive = model.threshold, model.pos_label
    # The two classes' responses add up to this.
    total = 1.0 if method == "predict_proba" else 0.0
    threshold = total / 2 if isinstance(threshold, str) else float(threshold)
    if positive is not None and positive == model.classes_[0]:
        return CutOff(method, total - threshold, "first")
    return CutOff(method, threshold, "second")


def margins(model: Any, rows: Any) -> Any:
    """How far each row is from the other label, where its probabilities do not show that. Otherwise None."""
    _, estimator = parts(model)
    if is_a(estimator, "sklearn", "IsolationForest"):
        return model.decision_function(rows)
    if is_a(estimator, "sklearn", "FixedThresholdClassifier", "TunedThresholdClassifierCV"):
        found = cut_off(estimator)
        return np.reshape(getattr(model, found.method)(rows), (len(rows), -1))[:, -1] - found.threshold
    return hinge_margins(model, rows)
