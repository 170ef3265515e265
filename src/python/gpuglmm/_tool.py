"""Finds and runs the gpuglmm tool, and turns what it says into progress, warnings and exceptions."""
from __future__ import annotations

import inspect
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ._errors import GlmmError, GlmmWarning, ToolError
from ._values import listed

PACKAGE = Path(__file__).parent
BAD_INPUT, NOT_CONVERGED = 2, 3
PROGRESS = re.compile(rb"\r[^\r\n]*\r")
FLAG = re.compile(r"(?<![\w-])--([A-Za-z]\w*(?:-\w+)*)"
                  r"(?: (?:([\w:]+)=([\w-]+)|(\d+(?:\.\d+)?\b)|(auto|wishart|em|newton|cpu|satterthwaite)\b))?")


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
                    "from its source with the .NET 10 SDK at hand. Or unpack the tool's archive, and name the program in the "
                    "environment variable GPUGLMM.")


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


class Workspace:
    """A private folder for the files that one call hands to the tool and gets back."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._names: dict[str, str] = {}

    def file(self, name: str, described_as: str) -> Path:
        """A path in the folder, which messages will call by its description."""
        self._names[str(self._folder / name)] = described_as
        return self._folder / name

    def run(self, arguments: Iterable[object], options: Mapping[str, Any], progress: bool | None = None, warn: bool = True) -> str:
        """What the tool prints. By default, its progress is shown on a terminal and in a notebook."""
        if progress is None:
            progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        command = [*find_tool(), *map(str, arguments), *flags(options)]
        with tempfile.TemporaryFile(dir=self._folder) as output:
            status, said = _communicate(command, output, progress)
            output.seek(0)
            printed = output.read().decode()
        said = self._reword(said)
        if status == BAD_INPUT and (error := re.search(r"^error: (.*)", said, re.M | re.S)):
            raise GlmmError(error[1].strip())
        if status not in (0, NOT_CONVERGED):
            raise ToolError(f"The gpuglmm tool ended with status {status}. {said}".strip())
        for line in said.splitlines():
            if not (warning := re.fullmatch(r"warning \((.*?)\): (.*)", line)):
                print(line, file=sys.stderr)
            elif warn:
                warnings.warn(GlmmWarning(warning[2], warning[1]), stacklevel=_depth_of_caller())
        return printed

    def json(self, arguments: Iterable[object], options: Mapping[str, Any], **how: Any) -> dict[str, Any]:
        return dict(json.loads(self.run([*arguments, "--json"], options, **how)))

    def _reword(self, message: str) -> str:
        for path, description in self._names.items():
            message = message.replace(path, description)
        message = re.sub(r"'(--[a-z-]+)'", r"\1", re.sub(r"'\w+' has no flag", "There is no option", message))
        return FLAG.sub(_as_argument, message)


@contextmanager
def workspace() -> Iterator[Workspace]:
    with tempfile.TemporaryDirectory(prefix="gpuglmm-") as folder:
        yield Workspace(Path(folder))


def _communicate(command: list[str], output: IO[bytes], progress: bool) -> tuple[int, str]:
    """Runs the tool to its end, or stops it if this process is interrupted. Gives its status, and what it said besides progress."""
    environment = {**os.environ, "GPUGLMM_PROGRESS": "1" if progress else "0"}
    try:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.PIPE, env=environment)
    except OSError as error:
        raise ToolError(f"The gpuglmm tool at {command[0]} cannot be started: {error.strerror}.") from error
    with process:
        assert process.stderr is not None
        said = b""
        try:
            while chunk := os.read(process.stderr.fileno(), 1 << 16):
                for line in PROGRESS.findall(said := said + chunk):
                    print(line.decode(), end="", file=sys.stderr, flush=True)
                said = PROGRESS.sub(b"", said)
        except BaseException:
            process.terminate()
            process.wait()
            raise
    return process.returncode, said.decode(errors="replace")


def _as_argument(found: re.Match[str]) -> str:
    flag, key, item, number, word = found.groups()
    value = f"={{{key!r}: {int(item) if item.isdigit() else item!r}}}" if key else f"={number}" if number else f"={word!r}" if word else ""
    return f"`{flag.replace('-', '_')}{value}`"


def _depth_of_caller() -> int:
    """The stack level of the user's own line, which a warning should point to."""
    frame, depth = inspect.currentframe(), 0
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in (__package__, "functools"):
        frame, depth = frame.f_back, depth + 1
    return depth
