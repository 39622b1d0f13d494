"""Files that are written whole or not at all, with nothing left lying about."""

import os
import shutil
import signal
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def write_whole(path: Path, content: bytes) -> None:
    """Replace a file in one step, so that an interruption leaves the earlier one as it was."""
    path.parent.mkdir(parents=True, exist_ok=True)
    target = path.resolve()  # a link stays a link
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    with tidy_on_termination():
        try:
            draft.write_bytes(content)
            with draft.open("ab") as written:
                os.fsync(written.fileno())
            if target.is_file():
                shutil.copymode(target, draft)
            draft.replace(target)
        except OSError as error:
            raise OSError(error.errno, error.strerror or str(error), str(path)) from None
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def tidy_on_termination(stop: Callable[[], object] | None = None) -> Iterator[None]:
    """SIGTERM ends Python on the spot. Here it first unwinds the block, so that every `finally`
    runs, and takes its course afterwards. `stop` ends a block that an exception would not."""
    received: list[int] = []

    def unwind(number: int, frame: object) -> None:
        received.append(number)
        if stop:
            stop()
        elif len(received) == 1:  # a second one must not cut the tidying short
            raise SystemExit(128 + number)

    earlier = {}
    try:
        if threading.current_thread() is threading.main_thread():  # no other may set a handler
            for number in _ENDINGS:
                handler = signal.getsignal(number)
                if handler == signal.SIG_DFL or (stop and callable(handler)):
                    earlier[number] = signal.signal(number, unwind)
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])
