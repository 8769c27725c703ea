"""Find the program and run it."""

from __future__ import annotations

import os
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Iterable, Iterator, Sequence

_ERROR_MARK = "rtfit: "
_PROGRESS_MARK = "progress: "
_BAD_INPUT = 2  # the program's exit status
_WAKE_EVERY, _LONGEST_STOP = 0.1, 15  # seconds
# On Windows, only a process in a group of its own can be asked to stop without asking Python too.
_OWN_GROUP: int = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)


class RtfitError(RuntimeError):
    """The program failed. The text is its own message."""


class InputError(RtfitError, ValueError):
    """The program refused the data, the model or a setting. The text names the cure."""


def locate() -> str:
    """Return the program: the one that RTFIT names, the one in this package, or the one on the PATH."""
    bundled = Path(__file__).parent / "bin" / ("rtfit.exe" if os.name == "nt" else "rtfit")
    found = os.environ.get("RTFIT") or (str(bundled) if bundled.exists() else "rtfit")
    program = shutil.which(found)
    if program is None:
        raise RtfitError(f"the program {found} is not found; install a wheel that holds it, or set RTFIT to its path")
    return os.path.abspath(program)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="rtfit-") as name:
        yield Path(name)


def run(arguments: Sequence[str], folder: Path | None = None, progress: bool = False) -> str:
    """Return what the program prints. Its log goes to standard error, without progress unless that is asked for."""
    command = [locate(), "--progress=1s", *([] if progress else ["--quiet"]), *arguments]
    with tempfile.TemporaryFile() as output, subprocess.Popen(
        command, cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.PIPE,
        encoding="utf-8", errors="replace", creationflags=_OWN_GROUP,
    ) as process:
        assert process.stderr is not None
        log = _Log(process.stderr)
        try:
            message = _relay(log)
            status = process.wait()
        except BaseException:
            _stop(process)
            print("\n" + "".join(log).partition(_ERROR_MARK)[2].rstrip(), file=sys.stderr)  # it says how to resume
            raise
        if status != 0:
            kind = InputError if status == _BAD_INPUT else RtfitError
            raise kind(message or f"the program ended with status {status}")
        output.seek(0)
        return output.read().decode()


class _Log:
    """The lines of a pipe. A thread reads them, since on Windows nothing interrupts a read that is blocked."""

    def __init__(self, pipe: Iterable[str]) -> None:
        self._lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._has_ended = False
        threading.Thread(target=self._read, args=[pipe], daemon=True).start()

    def _read(self, pipe: Iterable[str]) -> None:
        try:
            for line in pipe:
                self._lines.put(line)
        finally:
            self._has_ended = True
            self._lines.put("")

    def __iter__(self) -> Iterator[str]:
        while not (self._has_ended and self._lines.empty()):
            with suppress(queue.Empty):
                if line := self._lines.get(timeout=_WAKE_EVERY):
                    yield line


def _relay(log: Iterable[str]) -> str:
    """Show the log, with each line of progress in place of the last, and return the error that ends it."""
    width = 0
    error: list[str] = []
    for line in log:
        if error or line.startswith(_ERROR_MARK):
            error.append(line)
        elif line.startswith(_PROGRESS_MARK):
            text = line.removeprefix(_PROGRESS_MARK).rstrip()
            print("\r" + text.ljust(width), end="", file=sys.stderr, flush=True)
            width = len(text)
        else:
            print(_wipe(width) + line, end="", file=sys.stderr, flush=True)
            width = 0
    print(_wipe(width), end="", file=sys.stderr, flush=True)
    return "".join(error).removeprefix(_ERROR_MARK).rstrip()


def _wipe(width: int) -> str:
    return "\r" + " " * width + "\r" if width else ""


def _stop(process: subprocess.Popen[str]) -> None:
    """End the program, in order if that can be done. Its work is kept either way."""
    if sys.platform == "win32":
        try:
            process.send_signal(signal.CTRL_BREAK_EVENT)
        except OSError:  # there is no console to send it through
            process.kill()
    elif not _ends_within(process, 1):  # Ctrl-C has usually reached it too
        process.terminate()
    if not _ends_within(process, _LONGEST_STOP):
        process.kill()


def _ends_within(process: subprocess.Popen[str], seconds: float) -> bool:
    with suppress(subprocess.TimeoutExpired):
        process.wait(seconds)
    return process.returncode is not None
