"""A model in memory, served over HTTP."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import Error
from ._server import Server
from ._settings import Serving

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Service:
    """A server that answers in the background, from `serve`. It runs until it is closed or the program ends."""

    def __init__(self, listener: _native.Listener) -> None:
        self._native, self._is_stopping, self._ended = listener, False, threading.Event()
        self._error: Error | None = None
        threading.Thread(target=self._run, name="pdte", daemon=True).start()

    @property
    def url(self) -> str:
        """Where it listens, for `connect`."""
        return self._native.url

    def wait(self) -> None:
        """Block until another thread closes it. Ctrl-C closes it too."""
        try:
            self._join()
        finally:
            self.close()

    def close(self) -> None:
        """Take no more requests, and return once those under way are answered."""
        if not self._is_stopping:
            self._is_stopping = True
            self._native.stop()
        self._join()
        if self._error is not None:
            raise self._error

    def _run(self) -> None:
        try:
            self._native.run()
        except Error as error:
            self._error = error
        finally:
            self._ended.set()

    def _join(self) -> None:
        # On Windows, Ctrl-C does not end a wait that has no limit.
        while not self._ended.wait(0.2):
            pass

    def __enter__(self) -> Service:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<pdte.Service at {self.url}{', closed' if self._ended.is_set() else ''}>"


def serve(model: Any, listen: str = "127.0.0.1:8080", **options: Unpack[Serving]) -> Service:
    """Start to serve a model, as `pdte serve` does, and return at once. A script goes on with `.wait()`.

    `model` is a `Server`, or anything that one takes. Port 0 in `listen` is any that is free. With
    `log_requests`, standard error gets a line for each. The other options are the command's flags.
    """
    server = model if isinstance(model, Server) else Server(model)
    return Service(_native.Listener(server._prepared(), listen, dict(options)))
