"""The net under all else: a fitted object's own answers for some rows, beside those of its bundle."""

import warnings
from typing import Any

import numpy as np

from . import _native
from ._answers import Answer, Array, predictions, probabilities
from ._errors import ModelError, RowsError
from ._fitted import cut_offs
from ._fitted.libraries import given_the_rows, is_a, own_answers, writer
from ._progress import Bar
from ._row_types import as_the_object_reads
from ._table import Table, table

# How far answers may differ: relatively, and as a share of the largest score, which XGBoost sums in float32.
RELATIVE = 2e-5
ROUNDING = {"XGBoost": 2**-20}
DOUBLE_ROUNDING = 2**-40


def check(model: Any, read: _native.Model, rows: Table) -> None:
    """Raise if the two differ on a sample. Rows that only one of them takes show nothing."""
    settings = _native.Settings({"allow_untested": True})
    columns = read.columns(settings)
    try:
        sample = _sample(model, rows, columns)
        if sample is None:
            return
        given = as_the_object_reads(model, table(sample), columns, has_own_names=True)
        values, settings = read.read(given, settings, "missing")
    except RowsError:
        return
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            expected, expected_scores = own_answers(model, sample)
            margins = cut_offs.margins(model, sample)
    except Exception:  # Each library has errors of its own for rows that it does not take.
        return

    if read.has_probabilities:
        settings = _native.Settings({"allow_untested": True, "proba": True})
    outputs, answers = read.predict(values, settings, True, Bar(False))
    slack = RELATIVE * min(1, read.bound) + ROUNDING.get(read.library, DOUBLE_ROUNDING) * read.bound * read.steepness
    clear = ~_is_tied(outputs, answers, slack)
    if margins is not None:
        clear = (np.abs(margins) > slack).reshape(len(answers), -1).all(axis=1)
    # The probabilities of XGBoost's hinge are its labels.
    if expected_scores is not None and outputs.has_probabilities and (margins is None or writer(model) is None):
        found = probabilities(outputs, answers)
        # A classifier of one class may give a second column.
        _compare(model, "predict_proba", found, np.asarray(expected_scores)[..., : found.shape[1]], slack)
    classes = getattr(model, "classes_", None)
    found = predictions(outputs, answers, classes if isinstance(classes, np.ndarray) else None)
    _compare(model, "predict", found[clear], np.asarray(expected)[clear], slack)


def _sample(model: Any, rows: Table, columns: _native.Columns) -> Any:
    """Some rows, with their columns in the object's order."""
    names = [str(name) for name in getattr(model, "feature_names_in_", [])]
    # A pipeline also wants the columns that it drops.
    has_all = writer(model) is None and (names or is_a(model, "sklearn", "Pipeline", "BaseSearchCV"))
    sample = rows.sample(rows.places_of(names) if has_all and rows.headings else columns.places(rows))
    # LightGBM ends the process when Polars gives it text.
    has_text = rows.container == "polars" and not all(d.is_numeric() or str(d) == "Boolean" for d in sample.dtypes)
    is_lightgbm = any(is_a(own, "lightgbm", "Booster", "LGBMModel") for own in given_the_rows(model))
    return None if has_text and is_lightgbm else sample


def _is_tied(outputs: _native.Outputs, answers: list[Answer], slack: float) -> Array:
    """The rows whose label may go either way by the library's own rounding."""
    if not outputs.has_probabilities or outputs.predicts == "probabilities":
        return np.zeros(len(answers), dtype=bool)
    scores = probabilities(outputs, answers)
    if outputs.is_multi_label:
        return np.asarray((np.abs(scores - 0.5) <= slack).any(axis=1))
    return np.asarray((scores >= scores.max(axis=1, keepdims=True) - slack).sum(axis=1) > 1)


def _compare(model: Any, method: str, found: Array, expected: Array, slack: float) -> None:
    if found.size != expected.size:
        difference = f"it gives the shape {expected.shape}, and they give {found.shape}"
    else:
        found, expected = found.ravel(), expected.ravel()
        if found.dtype.kind == "f" and expected.dtype.kind in "biuf":
            relative = RELATIVE + min(slack, 1e-3)
            # What a float32 cannot hold is infinite in XGBoost's answers.
            same = np.isclose(found, expected, relative, slack) | (np.isinf(expected) & (np.abs(found) > 3e38))
        else:
            same = np.array([a == b or str(a) == str(b) for a, b in zip(found, expected, strict=True)], dtype=bool)
        if same.all():
            return
        first = int(np.argmin(same))
        difference = (
            f"{np.count_nonzero(~same)} of {same.size} answers on a sample of the rows differ, "
            f"such as {expected[first]} where they give {found[first]}"
        )
    raise ModelError(
        f"the {type(model).__name__}'s own {method} does more than its trees and steps show: {difference}. "
        "pdte refuses it, since it would not be exact"
    )
