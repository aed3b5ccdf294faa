"""Both sides in this process, through the real messages."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._answers import Answer, Array, predictions, probabilities
from ._errors import note
from ._model import ModelFile
from ._progress import Bar
from ._settings import Schema, Settings
from ._table import table

if TYPE_CHECKING:
    from typing_extensions import Unpack


def predict(
    model: Any,
    X: Any,
    *,
    schema: Schema | None = None,
    clear: bool = False,
    progress: bool | None = None,
    **settings: Unpack[Settings],
) -> Array:
    """What `model.predict(X)` gives, computed under encryption by a new `Server` for a new `Client`.

    With `clear` it walks the same trees without encryption. The other arguments are those of `Server`.
    """
    card, answers = _answer(model, X, schema, clear, progress, dict(settings))
    classes = getattr(model, "classes_", None) if schema is None else None
    return predictions(card, answers, classes if isinstance(classes, np.ndarray) else None)


def predict_proba(
    model: Any,
    X: Any,
    *,
    schema: Schema | None = None,
    clear: bool = False,
    progress: bool | None = None,
    **settings: Unpack[Settings],
) -> Array:
    """What `model.predict_proba(X)` gives, computed as by `predict`."""
    return probabilities(*_answer(model, X, schema, clear, progress, {**settings, "proba": True}))


def _answer(
    model: Any, X: Any, schema: Schema | None, clear: bool, progress: bool | None, keywords: dict[str, Any]
) -> tuple[_native.Card, list[Answer]]:
    settings = _native.Settings(keywords)
    read = ModelFile.of(model, X, schema, keywords.get("precision")).read(progress)
    rows, settings = read.read(table(X), settings)
    note(read.notes(settings, None) + rows.notes)
    with Bar(progress) as bar:
        return read.predict(rows, settings, clear, bar)
