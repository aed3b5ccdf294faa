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


def labels_of(card: _native.Card) -> Array:
    """A card's labels, in their own type."""
    return np.array(card.labels, dtype=object) if card.has_text_labels else as_written(card.labels)


def predictions(card: _native.Card, answers: Sequence[Answer], classes: Array | None = None) -> Array:
    """What the model's `predict` gives. `classes` are its labels, where the model itself is at hand."""
    if card.predicts == "probabilities" and card.has_probabilities:
        scores = probabilities(card, answers)
        return scores[:, -1] if card.outputs == 1 else scores
    if card.labels:
        labels = classes if classes is not None and classes.shape == (len(card.labels),) else labels_of(card)
        places: dict[str | None, int] = {label: place for place, label in enumerate(card.labels)}
        chosen = labels[np.array([places[label] for label, *_ in answers], dtype=np.intp)]
        return chosen[:, np.newaxis] if card.predicts == "column" else chosen
    outputs = [integers if card.has_integers else values for _, _, values, integers in answers]
    dtype = np.int64 if card.has_integers or card.is_multi_label else np.float64
    array: Array = np.array(outputs, dtype=dtype).reshape(len(answers), card.outputs)
    return array[:, 0] if card.outputs == 1 else array


def probabilities(card: _native.Card, answers: Sequence[Answer]) -> Array:
    """What the model's `predict_proba` gives."""
    if not card.has_probabilities:
        raise SettingsError(
            "the card reveals only the label. Its server gives a single tree's probabilities with proba=True"
            if card.labels
            else "the model has no probabilities: it is not a classifier"
        )
    columns = len(card.labels) or card.outputs
    return np.array([row for _, row, _, _ in answers], dtype=np.float64).reshape(len(answers), columns)
