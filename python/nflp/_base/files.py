"""Files that are written whole or not at all."""

import contextlib
import errno
import os
import secrets
import shutil
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import BinaryIO

Writer = Callable[[BinaryIO], object]
# The signals that ask a process to end, and by default end it on the spot.
_ENDING = ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGINT", "SIGXCPU", "SIGBREAK")


@contextlib.contextmanager
def tidy_on_signal() -> Iterator[None]:
    """Let the code within clean up before a signal ends the process, which it still does.

    A signal that the program handles or ignores is left alone. So are all outside the main thread,
    where Python allows no handler.
    """
    received: list[int] = []

    def unwind(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:
            raise SystemExit(128 + number)

    is_main = threading.current_thread() is threading.main_thread()
    known = [getattr(signal, name) for name in _ENDING if is_main and hasattr(signal, name)]
    taken = [number for number in known if signal.getsignal(number) is signal.SIG_DFL]
    try:
        for number in taken:
            signal.signal(number, unwind)
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])


@tidy_on_signal()
def write_whole(writers: Mapping[str, Writer]) -> None:
    """Write each file beside its place, and move them in only when all are complete.

    An OSError names the file that was asked for, not its draft.
    """
    drafts: dict[str, Path] = {}
    name = ""
    try:
        for name, write in writers.items():
            drafts[name] = _place(name).with_name(f".nflp-{secrets.token_hex(8)}.tmp")
            with drafts[name].open("xb") as file:
                with contextlib.suppress(OSError):
                    shutil.copymode(name, drafts[name])
                write(file)
                file.flush()
                os.fsync(file.fileno())
        for name, draft in drafts.items():
            draft.replace(_place(name))
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), name) from None
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()


def _place(name: str) -> Path:
    """Return where a name leads, unless a move would replace what a write must leave alone."""
    path = Path(os.path.realpath(name))
    if path.is_dir() or name.endswith(("/", os.sep)):
        raise OSError(errno.EISDIR, "it names a folder")
    if os.path.exists(name) and not path.is_file():
        raise OSError(errno.EINVAL, "it is not an ordinary file")
    if path.exists() and not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, "the file is read-only")
    return path
