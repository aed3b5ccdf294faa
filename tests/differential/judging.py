"""Whether pdte's answers are a library's, as nearly as the library's own rounding allows."""

from dataclasses import dataclass

import numpy as np
from sklearn.ensemble import GradientBoostingClassifier, IsolationForest
from sklearn.model_selection import FixedThresholdClassifier, TunedThresholdClassifierCV

TOLERANCE = 1e-5
# A margin that decides among doubles, and is lost in the rounding of single floats.
SMALLEST_SINGLE = 1e-7


@dataclass
class Answers:
    predictions: np.ndarray
    probabilities: np.ndarray | None = None
    # How close each decision is, where the probabilities do not show it: under XGBoost's hinge, or a cut-off.
    margins: np.ndarray | None = None
    # A booster's scores for each class, which decide where their probabilities round to the same.
    raw: np.ndarray | None = None

    def of_rows(self, chosen):
        return Answers(self.predictions[chosen], None if self.probabilities is None else self.probabilities[chosen])


def of_model(model, rows, *, probabilities=True):
    has = probabilities and hasattr(model, "predict_proba")
    scores = model.predict_proba(rows) if has else None
    # With one class, HistGradientBoosting still gives a second column.
    is_padded = has and type(model).__name__.startswith("Hist")
    scores = scores[:, : len(model.classes_)] if is_padded else scores
    is_hinge = getattr(model, "objective", None) == "binary:hinge"
    margins = model.predict(rows, output_margin=True) if is_hinge else cut_off_margins(model, rows)
    has_raw = has and type(model).__name__.startswith("CatBoost") and scores.shape[1] > 2
    raw = model.predict(rows, prediction_type="RawFormulaVal") if has_raw else None
    if has and isinstance(model, GradientBoostingClassifier):
        raw = model.decision_function(rows)
        raw = raw if raw.ndim == 2 else np.outer(raw, [-1, 1])
    return Answers(np.asarray(model.predict(rows)), scores, margins, raw)


def cut_off_margins(model, rows):
    """A row right at a cut-off has to go the library's way, and so counts as far from it."""
    if isinstance(model, IsolationForest):
        margins = model.decision_function(rows)
    elif isinstance(model, FixedThresholdClassifier | TunedThresholdClassifierCV):
        is_decision = model.response_method == "decision_function"
        scores = model.decision_function(rows) if is_decision else model.predict_proba(rows)[:, 1]
        threshold = getattr(model, "best_threshold_", getattr(model, "threshold", None))
        threshold = (0 if is_decision else 0.5) if threshold == "auto" else threshold
        is_first = getattr(model, "pos_label", None) == model.classes_[0]
        margins = ((not is_decision) - scores if is_first else scores) - threshold
    else:
        return None
    return np.where(margins == 0, SMALLEST_SINGLE, margins)


def close(found, expected, rounding):
    """Each value relatively, or beside a usual one. An outlier excuses only what the library's sums lose by it."""
    expected = np.asarray(expected, dtype=float).reshape(len(expected), -1)
    sizes = np.abs(expected[np.isfinite(expected) & (expected != 0)])
    usual, largest = (np.median(sizes), sizes.max()) if sizes.size else (1, 1)
    found = found.reshape(len(found), -1).astype(float)
    slack = TOLERANCE * min(1, usual) + rounding * largest
    return found.shape == expected.shape and np.isclose(found, expected, TOLERANCE, slack)


def agree(found, expected, sums_in, steepness=1):
    """`sums_in` is the type of the library's sums, whose rounding a curve magnifies by its steepness."""
    rounding = 16 * np.finfo(sums_in).eps * max(1, steepness / 16)
    if expected.margins is not None and len(found.predictions) == len(expected.margins):
        is_decided = (np.abs(expected.margins) > rounding).reshape(len(expected.margins), -1).all(axis=1)
        # A model without a single margin is judged on all its rows.
        is_decided |= not is_decided.any()
        found, expected = found.of_rows(is_decided), expected.of_rows(is_decided)
    labels, scores = expected.predictions, expected.probabilities
    if labels.dtype.kind in "OU":
        same = (
            found.predictions.size == labels.size
            and found.predictions.astype(str).ravel() == labels.astype(str).ravel()
        )
    else:
        same = close(found.predictions, labels, rounding)
    if scores is None or same is False:
        return bool(np.all(same))
    # An exact tie of doubles has to go the same way. A smaller lead than the rounding may go either.
    gaps = scores.max(axis=1, keepdims=True) - scores
    is_tied = (gaps == 0).sum(axis=1) > 1
    is_close = ((gaps > 0) & (gaps < rounding)).any(axis=1) | (is_tied & (sums_in == np.float32))
    if expected.raw is not None:
        is_close |= is_tied & ((expected.raw == expected.raw.max(axis=1, keepdims=True)) != (gaps == 0)).any(axis=1)
    is_right = same.reshape(len(labels), -1).all(axis=1) | is_close
    return bool(
        np.all(is_right) and np.all(close(found.probabilities, scores, max(1e-6, rounding if steepness > 16 else 0)))
    )
