"""The command line. Heavy imports wait until the arguments are known to be sound."""

from __future__ import annotations

import gc
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from .arguments import parse_arguments
from .messages import InputError, say

_FAILED = 1
_INTERRUPTED = 130  # 128 + SIGINT, as shells report it
_PIPE_CLOSED = 141  # 128 + SIGPIPE
_LONGEST_ERROR = 600


def run() -> int:
    """Run the command in a process of its own."""
    gc.disable()  # the process is too short-lived to need it
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")  # or its idle threads spin
    if isinstance(raw := getattr(sys.stdout, "buffer", None), io.RawIOBase):
        # Under PYTHONUNBUFFERED, a write that the system cuts short would pass for a whole one.
        sys.stdout = open(raw.fileno(), "w", encoding=sys.stdout.encoding, closefd=False)  # noqa: SIM115
    status = main()
    if status and sys.stdout is not None:
        # Python flushes again on its way out, and would complain a second time.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    gc.freeze()  # or Python would go through every object again on its way out
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = parse_arguments(argv)
        if arguments.version:
            from nflp._base.runtime import __version__

            print("nflp", __version__)
        elif arguments.cmake_dir:
            print(_cmake_dir())
        elif arguments.command == "predict":
            from .predicting import run_predict

            run_predict(arguments)
        else:
            from .command import run_fit

            run_fit(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        say("interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        return _PIPE_CLOSED
    except Exception as error:
        if os.environ.get("NFLP_TRACEBACK"):
            raise
        say("error: " + "\n".join(_describe(error)[:_LONGEST_ERROR].splitlines()[:2]))
        return _FAILED
    return 0


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return "there is not enough memory for this file and formula"
    if isinstance(error, (ValueError, TypeError, ImportError)):
        return str(error)
    return f"{type(error).__name__}: {error} (set NFLP_TRACEBACK=1 to see where)"


def _cmake_dir() -> Path:
    from nflp._base.runtime import cmake_folder

    folder = cmake_folder()
    if not folder.is_dir():
        raise InputError(
            f"this installation has no CMake package at {folder}: "
            "install nflp anew, and not in editable mode"
        )
    return folder
