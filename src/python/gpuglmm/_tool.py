"""Runs the tool's commands, and turns its replies into results, warnings and exceptions."""
from __future__ import annotations

import inspect
import json
import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._columns import Column, read_table
from ._errors import GlmmError, GlmmWarning, ToolError
from ._process import SESSION, Held, Process, Reply, process_of_its_own
from ._values import listed


@dataclass(frozen=True)
class OwnFile:
    """An argument that names a file in the tool's folder."""
    name: str


TABLE, MODEL = OwnFile("result.arrows"), OwnFile("model")


class Lease:
    """Keeps the files of a fit in the tool's folder for as long as the fit lives. A pickled one comes back empty."""

    def __init__(self) -> None:
        self.files: set[Held] = set()

    def __reduce__(self) -> tuple[type[Lease], tuple[()]]:
        return Lease, ()


@dataclass(frozen=True)
class SavedModel:
    """An argument that stands for a file with this content."""
    content: bytes
    lease: Lease


@dataclass(frozen=True)
class Rows:
    """An argument that stands for a table of these columns."""
    columns: list[Column]
    count: int
    lease: Lease = field(default_factory=Lease)


@dataclass
class Outcome:
    """What a command printed, and any table or model that it wrote."""
    printed: str = ""
    table: pd.DataFrame = None
    model: bytes = b""

    @property
    def json(self) -> dict[str, Any]:
        return dict(json.loads(self.printed))


def flags(options: Mapping[str, Any]) -> Iterator[str]:
    """Keyword arguments as the tool's flags: `max_iterations=9` is `--max-iterations 9`, and `points={"a": 5}` is `--points a=5`."""
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, bool):
            # The tool is told of a switch that is off, so that it can refuse one that it does not have.
            yield flag if value else f"{flag}=false"
        elif isinstance(value, Mapping):
            yield from (word for key, item in value.items() for word in (flag, f"{key}={','.join(map(str, listed(item)))}"))
        elif value is not None:
            yield from (word for item in listed(value) for word in (flag, str(item)))


def run(arguments: Iterable[object], options: Mapping[str, Any], progress: bool | None = None, warn: bool = True) -> Outcome:
    """Runs a command. By default, its progress is shown on a terminal and in a notebook."""
    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    words = [*arguments, *flags(options)]

    # A bound on memory is for a whole process, and MPI can start only once in each.
    borrow = process_of_its_own if options.get("memory") or options.get("mpi") else SESSION.use

    # A process that had died before the command began is simply replaced.
    for _ in range(2):
        with borrow() as process:
            replies = process.exchange({**_request(process, words), "progress": bool(progress)})
            outcome = _outcome(process, replies)
        if replies:
            break
    _signal(replies, warn)
    if outcome is None:
        raise ToolError(f"The gpuglmm tool ended with status {process.child.returncode}. {process.stray}".strip())
    return outcome


def _request(process: Process, words: Sequence[object]) -> dict[str, Any]:
    request: dict[str, Any] = {"arguments": [], "directory": os.getcwd()}

    def handle(name: str, values: NDArray[Any] | None, lease: Lease) -> str:
        if values is None:
            return ""
        lease.files.add(held := process.hold(name, values))
        return held.path.name

    for word in words:
        if isinstance(word, SavedModel):
            word = OwnFile(handle("model", np.frombuffer(word.content, np.uint8), word.lease))
        elif isinstance(word, Rows):
            request["rows"] = word.count
            request["columns"] = [
                [own.name, own.kind, *(handle(own.name, array, word.lease) for array in (own.values, own.missing, own.labels))]
                for own in word.columns]
            word = OwnFile("data")
        request["arguments"].append(str(process.folder / word.name if isinstance(word, OwnFile) else word))
    return request


def _outcome(process: Process, replies: list[Reply]) -> Outcome | None:
    if not replies or replies[-1]["kind"] != "result":
        return None
    result, table, model = replies[-1], process.folder / "result", process.folder / MODEL.name
    outcome = Outcome(result["printed"] or process.stray)
    if result["columns"]:
        outcome.table = read_table(table, result["columns"])
        table.unlink()
    if model.exists():
        outcome.model = model.read_bytes()
        model.unlink()
    return outcome


def _signal(replies: list[Reply], warn: bool) -> None:
    for reply in replies:
        if reply["kind"] == "error":
            raise GlmmError(_worded(reply["parts"]))
    for reply in replies:
        if reply["kind"] == "note":
            print(reply["text"], end="", file=sys.stderr)
        elif reply["kind"] == "warning" and warn:
            warnings.warn(GlmmWarning(_worded(reply["parts"]), reply["code"]), stacklevel=_depth_of_caller())


def _worded(parts: list[dict[str, Any]]) -> str:
    """A message, with its options as they are written in a call."""
    def word(part: dict[str, Any]) -> str:
        if part["option"] is None:
            return str(part["row"] or part["text"])
        value = {part["key"]: part["value"]} if part["key"] else part["value"]
        return f"`{part['option']}`" if value is None else f"`{part['option']}={value!r}`"

    return "".join(map(word, parts))


def _depth_of_caller() -> int:
    """The stack level of the user's own line, which a warning should point to."""
    frame, depth = inspect.currentframe(), 0
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in (__package__, "functools"):
        frame, depth = frame.f_back, depth + 1
    return depth
