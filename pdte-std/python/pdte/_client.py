"""The side that has the rows."""

from typing import Any

from . import _native, _row_types
from ._answers import Answer, Array, predictions, probabilities
from ._card import Card
from ._errors import note
from ._progress import Bar
from ._secret import Secret
from ._settings import Message, Unknown, as_bytes
from ._table import table


def secret_or_new(secret: Secret | None) -> Secret:
    """The secret that a caller gave, or else a new one."""
    if not isinstance(secret, Secret | None):
        raise TypeError(f"a secret is a pdte.Secret, not {type(secret).__name__}. Secret.load reads a file")
    return secret or Secret()


def read_rows(columns: _native.Columns, X: Any, unknown: Unknown) -> _native.Rows:
    """Rows for a card, with a warning for each of their notes."""
    given = table(X)
    _row_types.check(given, columns)
    rows = columns.read(given, unknown)
    note(rows.notes)
    return rows


class Client:
    """Makes keys, encrypts rows and decrypts responses for one card. Any number of threads may use it.

    Without a `secret` it draws a new one. A secret that serves several servers needs each one's URL as
    `origin`, which gives each an unrelated key. So does a card with shared keys. `max_message` is the most MB that
    the card may ask for in keys, a query or a response. `unknown="missing"` reads a category that the model does
    not know as missing. `progress` shows a bar: by default on a terminal or in a notebook.
    """

    def __init__(
        self,
        card: Message,
        secret: Secret | None = None,
        *,
        origin: str | None = None,
        max_message: int | None = None,
        unknown: Unknown = "refuse",
        progress: bool | None = None,
    ) -> None:
        self._secret = secret_or_new(secret)
        self._card = Card(card)
        self._columns, self._unknown, self._progress = self._card._view.columns(), unknown, progress
        self._native = _native.Client(self._card._view, self._secret._native, origin, max_message)

    @property
    def card(self) -> Card:
        """Its card."""
        return self._card

    @property
    def secret(self) -> Secret:
        """Its secret, which is all that it needs to keep."""
        return self._secret

    def keys(self) -> bytes:
        """The public keys to send to the server once. They are the same bytes every time."""
        with Bar(self._progress) as bar:
            return self._native.keys(bar)

    def encrypt(self, X: Any) -> bytes:
        """A query for some rows. More rows than the card's batch make several queries, end to end."""
        rows = read_rows(self._columns, X, self._unknown)
        with Bar(self._progress) as bar:
            return self._native.encrypt(rows, bar)

    def predict(self, response: Message, query: Message | None = None) -> Array:
        """What the model's own `predict` gives for the rows of a response.

        With the `query` that was sent, the response to any other is refused. Without, it has to be all that answers
        one call of `encrypt`, in order.
        """
        return predictions(self._card._view, self._decrypt(response, query))

    def predict_proba(self, response: Message, query: Message | None = None) -> Array:
        """What the model's own `predict_proba` gives for the rows of a response, checked as by `predict`."""
        return probabilities(self._card._view, self._decrypt(response, query))

    def _decrypt(self, response: Message, query: Message | None) -> list[Answer]:
        asked = None if query is None else as_bytes(query, "a query")
        with Bar(self._progress) as bar:
            return self._native.decrypt(as_bytes(response, "a response"), asked, bar)

    def __repr__(self) -> str:
        return f"<pdte.Client of card {self._card.id}>"
