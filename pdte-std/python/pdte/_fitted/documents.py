"""A bundle's JSON, and what the compiled module finds in a part of one."""

import json
from typing import Any

from .. import _native
from .._errors import UnsupportedModelError
from .._progress import Bar
from .columns import is_interval

HEAD = {"format": "pdte-bundle", "version": 1}


def to_json(document: Any) -> str:
    """Compact JSON, in which the arrays and scalars of NumPy and pandas are lists and numbers."""

    def plain(value: Any) -> Any:
        if is_interval(value):
            return str(value)
        if not hasattr(value, "tolist"):
            raise TypeError(f"JSON has no {type(value).__name__}")
        return value.tolist()

    return json.dumps(document, separators=(",", ":"), default=plain)


def to_bytes(document: dict[str, Any]) -> bytes:
    """A bundle's file."""
    try:
        return to_json(HEAD | document).encode()
    except TypeError as error:
        raise UnsupportedModelError(f"the model has a category that is neither text nor a number: {error}") from None


def read(document: dict[str, Any]) -> _native.Model:
    """The model in a bundle."""
    return _native.Model(to_bytes(document), None, Bar(False))
