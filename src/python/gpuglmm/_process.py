"""This interpreter's one process of the tool. It starts when it is first needed, and ends when its input does, which is when Python ends.

Requests and replies are lines of JSON. Columns and models are files in the process's private folder.
"""
from __future__ import annotations

import atexit
import itertools
import json
import os
import queue
import shutil
import subprocess
import sys
import threading
import weakref
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ._errors import ToolError

PACKAGE = Path(__file__).parent
RECORD_SEPARATOR = b"\x1e"

# A fit stops within an iteration. One that takes longer than this many seconds to do so is ended with its process.
PATIENCE = 5

# On Windows, Ctrl-C is noticed only between waits, so each lasts this many seconds.
WAIT = 0.2

Reply = dict[str, Any]


def find_tool() -> list[str]:
    """The command that starts the tool: from the variable GPUGLMM, else the package's own copy, else from the PATH."""
    if named := os.environ.get("GPUGLMM"):
        is_assembly = named.lower().endswith(".dll")
        program = shutil.which("dotnet" if is_assembly else named)
        if program is None or (is_assembly and not os.path.isfile(named)):
            raise ToolError(f"The variable GPUGLMM is {named!r}. It must name the gpuglmm program, or its .dll with dotnet on the PATH.")
        return [program, named] if is_assembly else [program]
    if program := shutil.which("gpuglmm", path=PACKAGE / "tool") or shutil.which("gpuglmm"):
        return [program]
    raise ToolError("The gpuglmm tool was not found. Install this package from the wheel for your platform, which holds the tool, or "
                    "from its source with the .NET 10 SDK. Or unpack the tool's archive, and name the program in the "
                    "environment variable GPUGLMM.")


class Held:
    """A file in the tool's folder, which is released when nothing refers to this any more."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def holds(self, content: NDArray[np.uint8]) -> bool:
        if not self.path.exists() or self.path.stat().st_size != len(content):
            return False
        return len(content) == 0 or np.array_equal(np.memmap(self.path, np.uint8, "r"), content)


class Process:
    def __init__(self) -> None:
        self.named = os.environ.get("GPUGLMM")
        self.stray = ""
        self._parent = os.getpid()
        self._sending = threading.Lock()
        self._released: deque[str] = deque()
        self._files: dict[str, weakref.WeakSet[Held]] = {}
        self._handles = itertools.count()
        self._replies: queue.SimpleQueue[Reply | None] = queue.SimpleQueue()
        command = [*find_tool(), "serve"]
        try:
            self.child = subprocess.Popen(command, 0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                                          start_new_session=True)
        except OSError as error:
            raise ToolError(f"The gpuglmm tool at {command[0]} cannot be started: {error.strerror}.") from error
        assert self.child.stdin is not None and self.child.stdout is not None
        self._input = self.child.stdin
        threading.Thread(target=self._listen, args=[self.child.stdout], daemon=True).start()
        if (ready := self._receive()) is None:
            self._input.close()
            self.child.wait()
            raise ToolError(f"The gpuglmm tool did not start. It may be older than this package. {self.stray}".strip())
        self.folder = Path(ready["folder"])

    @property
    def is_usable(self) -> bool:
        return not self._input.closed and self.named == os.environ.get("GPUGLMM") and (self.folder / "data").exists()

    def hold(self, name: str, values: NDArray[Any]) -> Held:
        """A file of these bytes. It is found again by its content, so a second model on the same columns writes nothing."""
        content = np.ascontiguousarray(values).view(np.uint8)
        same_name = self._files.setdefault(name, weakref.WeakSet())
        held = next((held for held in list(same_name) if held.holds(content)), None)
        if held is None:
            held = Held(self.folder / str(next(self._handles)))
            weakref.finalize(held, self._release, held.path.name)
            held.path.write_bytes(content.data)
            same_name.add(held)
        return held

    def exchange(self, request: dict[str, Any]) -> list[Reply]:
        """Runs a command, and shows its progress. Gives its other replies, of which the last is the result unless the process has died."""
        replies: list[Reply] = []
        self.stray = ""
        try:
            self._send(request)
            while (reply := self._receive()) is not None:
                if reply["kind"] == "progress":
                    print(f"\r{reply['text']}\r", end="", file=sys.stderr, flush=True)
                    continue
                replies.append(reply)
                if reply["kind"] == "result":
                    return replies
        except BaseException:
            self._cancel()
            raise
        self.stop()
        return replies

    def stop(self) -> None:
        """A forked Python only lets go of its parent's process."""
        self._input.close()
        if self._parent == os.getpid():
            # It is given a moment to remove the files that it has half written.
            with suppress(subprocess.TimeoutExpired):
                self.child.wait(1)
            self.child.kill()
            self.child.wait()
            shutil.rmtree(self.folder, ignore_errors=True)

    def _cancel(self) -> None:
        """After an interrupt, the process stops its command and is ready for the next."""
        reply = None
        try:
            self._send({"cancel": True})
            while (reply := self._replies.get(timeout=PATIENCE)) is not None and reply["kind"] != "result":
                pass
        except queue.Empty:
            pass
        finally:
            if reply is None or reply["kind"] != "result":
                self.stop()

    def _release(self, name: str) -> None:
        """A finalizer may run in any thread, even in the middle of a request. The name then waits for the next one."""
        self._released.append(name)
        if not self._sending.locked():
            self._send({})

    def _send(self, request: dict[str, Any]) -> None:
        """If the process has died, the next reply says so."""
        with self._sending, suppress(OSError, ValueError):
            released = [self._released.popleft() for _ in range(len(self._released))]
            left = json.dumps({**request, "release": released}).encode() + b"\n"
            while left:
                left = left[self._input.write(left):]

    def _receive(self) -> Reply | None:
        while True:
            with suppress(queue.Empty):
                return self._replies.get(timeout=WAIT)

    def _listen(self, output: IO[bytes]) -> None:
        """Queues the replies, and then None when the process has ended. Any other output is gathered in `stray`."""
        with output, open(output.fileno(), "rb", closefd=False) as lines:
            for line in lines:
                stray, _, reply = line.partition(RECORD_SEPARATOR)
                self.stray += stray.decode(errors="replace")
                if reply.endswith(b"\n"):
                    self._replies.put(json.loads(reply))
        self._replies.put(None)


class Session:
    """Threads take turns with the process."""

    def __init__(self) -> None:
        self.process: Process | None = None
        self._turn = threading.RLock()

    @contextmanager
    def use(self) -> Iterator[Process]:
        with self._turn:
            if self.process is None or not self.process.is_usable:
                self.stop()
                self.process = Process()
            yield self.process

    def stop(self) -> None:
        if self.process is not None:
            self.process.stop()
        self.process = None

    def after_fork(self) -> None:
        self._turn = threading.RLock()
        self.stop()


@contextmanager
def process_of_its_own() -> Iterator[Process]:
    process = Process()
    try:
        yield process
    finally:
        process.stop()


SESSION = Session()
atexit.register(SESSION.stop)
if sys.platform != "win32":
    os.register_at_fork(after_in_child=SESSION.after_fork)
