"""A client's secret."""

import os
from typing import NoReturn

from . import _native
from ._errors import MessageError, note
from ._settings import Message, Path, as_bytes


class Secret:
    """All that a client has to keep. It is never shown and never pickled, and is wiped when it is freed."""

    def __init__(self) -> None:
        """Draw a new one."""
        self._native = _native.Secret()

    @classmethod
    def load(cls, path: Path) -> "Secret":
        """Read a file that `save` or `pdte keygen` wrote."""
        secret = cls.__new__(cls)
        try:
            secret._native, exposure = _native.Secret.load(path)
        except MessageError as error:
            raise MessageError(f"{os.fspath(path)}: {error}") from None
        except OSError as error:
            raise type(error)(f"{os.fspath(path)}: {error}") from None
        note([exposure] if exposure else [])
        return secret

    def save(self, path: Path, *, replace: bool = False) -> None:
        """Write a file that only its owner can read. One that is there stays, unless `replace` is set."""
        try:
            self._native.save(path, replace)
        except FileExistsError:
            raise FileExistsError(f"{os.fspath(path)}: this file exists. replace=True replaces it") from None
        except OSError as error:
            raise type(error)(f"{os.fspath(path)}: {error}") from None

    @classmethod
    def from_bytes(cls, message: Message) -> "Secret":
        """Restore a secret from `to_bytes`."""
        secret = cls.__new__(cls)
        secret._native = _native.Secret.from_bytes(as_bytes(message, "a secret"))
        return secret

    def to_bytes(self) -> bytes:
        """What its file would hold, for a vault. Python does not wipe these bytes."""
        return self._native.to_bytes()

    def __repr__(self) -> str:
        return "<pdte.Secret>"

    def __reduce__(self) -> NoReturn:
        raise TypeError("a pdte.Secret is never pickled, nor a Client that holds one. Use its save or to_bytes")
