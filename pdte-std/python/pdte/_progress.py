"""A progress bar, for a terminal or a notebook."""

import sys
import time
from contextlib import suppress

# A call that ends sooner shows nothing.
DELAY_SECONDS = 0.5
WIDTH = 30


def _is_watched() -> bool:
    """Whether a person sees standard error. A notebook's is no terminal, but takes a carriage return too."""
    try:
        return sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel.")
    except (AttributeError, ValueError):
        return False


class Bar:
    """One line of standard error, which is blank again when the call ends."""

    def __init__(self, wanted: bool | None) -> None:
        self._is_shown = _is_watched() if wanted is None else wanted
        self._start = time.monotonic()
        self._line = ""

    def __call__(self, doing: str, share: float) -> None:
        seconds = time.monotonic() - self._start
        if self._is_shown and seconds >= DELAY_SECONDS:
            filled = "#" * int(share * WIDTH)
            self._write(f"[{filled:{WIDTH}}] {share:4.0%} {doing}, {seconds:.0f} s")

    def __enter__(self) -> "Bar":
        return self

    def __exit__(self, *_: object) -> None:
        self._write("")

    def _write(self, line: str) -> None:
        if line != self._line:
            # A stream that was closed is no reason to lose the work.
            with suppress(OSError, ValueError):
                print(f"\r{line:{len(self._line)}}", end="" if line else "\r", file=sys.stderr, flush=True)
            self._line = line
