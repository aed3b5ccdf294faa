"""Decrypted answers as arrays, in the shapes and the types of the model's own."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import SettingsError

Array = NDArray[Any]
# A row's label, probabilities, values and integers.
Answer = tuple[str | None, list[float], list[float], list[int]]

INTEGER = re.compile(r"0|-?[1-9][0-9]{0,19}")
FLOAT = re.compile(r"-?(0|[1-9][0-9]{0,19})(\.[0-9]+)?(e[-+]?[0-9]+)?")


def as_written(labels: Sequence[str]) -> Array:
    """Labels as what all of them read as: truth values, integers, floats, or else strings."""
    if all(map(INTEGER.fullmatch, labels)):
        return np.array([int(label) for label in labels])
    if set(labels) <= {"False", "True"}:
        return np.array([label == "True" for label in labels])
    if all(map(FLOAT.fullmatch, labels)) and len({float(label) for label in labels}) == len(labels):
        return np.array([float(label) for label in labels])
    return np.array(labels, dtype=object)


def labels_of(outputs: _native.Outputs) -> Array:
    """A classifier's labels, in their own type."""
    return np.array(outputs.labels, dtype=object) if outputs.has_text_labels else as_written(outputs.labels)


def predictions(outputs: _native.Outputs, answers: Sequence[Answer], classes: Array | None = None) -> Array:
    """What the model's `predict` gives. `classes` are its labels, where the model itself is at hand."""
    if outputs.predicts == "probabilities" and outputs.has_probabilities:
        scores = probabilities(outputs, answers)
        return scores[:, -1] if outputs.values == 1 else scores
    if outputs.labels:
        labels = classes if classes is not None and classes.shape == (len(outputs.labels),) else labels_of(outputs)
        places: dict[str | None, int] = {label: place for place, label in enumerate(outputs.labels)}
        chosen = labels[np.array([places[label] for label, *_ in answers], dtype=np.intp)]
        return chosen[:, np.newaxis] if outputs.predicts == "column" else chosen
    rows = [integers if outputs.has_integers else values for _, _, values, integers in answers]
    dtype = np.int64 if outputs.has_integers or outputs.is_multi_label else np.float64
    array: Array = np.array(rows, dtype=dtype).reshape(len(answers), outputs.values)
    return array[:, 0] if outputs.values == 1 else array


def probabilities(outputs: _native.Outputs, answers: Sequence[Answer]) -> Array:
    """What the model's `predict_proba` gives."""
    if not outputs.has_probabilities:
        raise SettingsError(
            "the card reveals only the label. Its server gives a single tree's probabilities with proba=True"
            if outputs.labels
            else "the model has no probabilities: it is not a classifier"
        )
    columns = len(outputs.labels) or outputs.values
    return np.array([row for _, row, _, _ in answers], dtype=np.float64).reshape(len(answers), columns)
