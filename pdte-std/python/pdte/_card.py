"""The card."""

import html
from typing import Any

from . import _native
from ._answers import Array, labels_of
from ._settings import Message, as_bytes


class Card(bytes):
    """All that a client may know of a model: bytes that display as what they reveal and what they cost."""

    _view: _native.Card

    def __new__(cls, card: Message) -> "Card":
        """Check a card's bytes, and with them the security of its parameters."""
        checked = super().__new__(cls, as_bytes(card, "a card"))
        checked._view = _native.Card(checked)
        return checked

    @property
    def id(self) -> str:
        """What ties keys, queries and responses to this card."""
        return self._view.id

    @property
    def features(self) -> int:
        """The values in a row."""
        return self._view.features

    @property
    def feature_names(self) -> list[str]:
        """Every feature's name, or none."""
        return self._view.feature_names

    @property
    def categories(self) -> dict[str | int, list[str]]:
        """The categories of each feature that names any, by the feature's name or else its number."""
        lists = map(self._view.categories, range(self.features))
        keys: list[str | int] = [*self.feature_names] or [*range(self.features)]
        return {key: names for key, names in zip(keys, lists, strict=True) if names}

    @property
    def labels(self) -> Array:
        """A classifier's labels, in the order of its probabilities. A regressor has none."""
        return labels_of(self._view)

    @property
    def has_probabilities(self) -> bool:
        """Whether a response gives `predict_proba` too."""
        return self._view.has_probabilities

    @property
    def batch(self) -> int:
        """The most rows in one query."""
        return self._view.batch

    @property
    def sizes(self) -> dict[str, int]:
        """The bytes of the "keys", of a "query" of `batch` rows, and of its "response"."""
        return dict(zip(("keys", "query", "response"), self._view.sizes, strict=True))

    def __repr__(self) -> str:
        return str(self._view)

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'

    def __reduce__(self) -> tuple[Any, ...]:
        return Card, (bytes(self),)
