"""Builds the package for pip and other front ends (PEP 517).

The wheel is this folder's Python and a self-contained build of the tool, so it is for one platform and for any Python. No ordinary back end
makes that without plug-ins, and this one needs no download. The setting `runtime` names another platform, as .NET does, and `tool` a
folder with a finished build for it.
"""
from __future__ import annotations

import base64
import hashlib
import io
import platform
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path
from typing import Any

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

PACKAGE = Path(__file__).resolve().parent.parent
PROJECT = tomllib.loads((PACKAGE / "pyproject.toml").read_text("utf-8"))["project"]
NAME = f"{PROJECT['name']}-{PROJECT['version']}"

# A source distribution carries the tool's sources in a folder of its own. In the repository they are around this one.
SOURCES = PACKAGE / "dotnet" if (PACKAGE / "dotnet").is_dir() else PACKAGE.parent.parent
TOOL_SOURCES = ["kernels", "src/GpuGlmm", "src/GpuGlmm.Cli", "Directory.Build.props", "Directory.Packages.props", ".editorconfig",
                "LICENSE", "README.md"]

# .NET 10 needs glibc 2.27. The Parquet library is built for macOS 15 on x64, and 14 on Arm64.
WHEEL_PLATFORMS = {
    "linux-x64": "manylinux_2_27_x86_64", "linux-arm64": "manylinux_2_27_aarch64",
    "osx-x64": "macosx_15_0_x86_64", "osx-arm64": "macosx_14_0_arm64",
    "win-x64": "win_amd64", "win-arm64": "win_arm64",
}


def build_wheel(wheel_directory: str, config_settings: dict[str, Any] | None = None, metadata_directory: str | None = None) -> str:
    settings = config_settings or {}
    runtime = settings.get("runtime") or _own_runtime()
    if not settings.get("tool") and not _has_sdk():
        raise SystemExit("Building gpuglmm from its source needs the .NET 10 SDK. Install that, or the wheel for your platform.")
    files = {path.relative_to(PACKAGE).as_posix(): path for path in _files(PACKAGE / "gpuglmm")}
    with tempfile.TemporaryDirectory() as folder:
        tool = Path(settings.get("tool") or _publish(runtime, folder))
        files.update({f"gpuglmm/tool/{path.relative_to(tool).as_posix()}": path for path in _files(tool)})
        files[f"{NAME}.dist-info/LICENSE"] = SOURCES / "LICENSE"
        tag = f"py3-none-{WHEEL_PLATFORMS[runtime]}"
        _write_wheel(Path(wheel_directory, f"{NAME}-{tag}.whl"), tag, files)
    return f"{NAME}-{tag}.whl"


def build_sdist(sdist_directory: str, config_settings: dict[str, Any] | None = None) -> str:
    with tarfile.open(Path(sdist_directory, f"{NAME}.tar.gz"), "w:gz") as archive:
        for path in _files(*(PACKAGE / name for name in ("gpuglmm", "build_support", "pyproject.toml", "README.md"))):
            archive.add(path, f"{NAME}/{path.relative_to(PACKAGE).as_posix()}")
        for path in _files(*(SOURCES / name for name in TOOL_SOURCES)):
            archive.add(path, f"{NAME}/dotnet/{path.relative_to(SOURCES).as_posix()}")
        entry = tarfile.TarInfo(f"{NAME}/PKG-INFO")
        entry.size = len(_metadata())
        archive.addfile(entry, io.BytesIO(_metadata()))
    return f"{NAME}.tar.gz"


def _files(*places: Path) -> list[Path]:
    return [path for place in places for path in ([place] if place.is_file() else sorted(place.rglob("*")))
            if path.is_file() and not {"__pycache__", "bin", "obj"} & set(path.relative_to(place).parts)]


def _has_sdk() -> bool:
    listed = subprocess.run(["dotnet", "--list-sdks"], capture_output=True, text=True).stdout if shutil.which("dotnet") else ""
    return any(int(line.split(".")[0]) >= 10 for line in listed.splitlines())


def _own_runtime() -> str:
    system = {"win32": "win", "darwin": "osx"}.get(sys.platform, sys.platform)
    return f"{system}-{'arm64' if platform.machine().lower() in ('arm64', 'aarch64') else 'x64'}"


def _publish(runtime: str, folder: str) -> str:
    subprocess.run(["dotnet", "publish", str(SOURCES / "src/GpuGlmm.Cli"), "-p:PublishProfile=SelfContained", "-p:RunAnalyzers=false",
                    "--runtime", runtime, "--output", folder, "--verbosity", "quiet"], check=True)
    return folder


def _metadata() -> bytes:
    fields = [("Metadata-Version", "2.2"), ("Name", PROJECT["name"]), ("Version", PROJECT["version"]), ("Summary", PROJECT["description"]),
              ("License", PROJECT["license"]["text"]), ("Requires-Python", PROJECT["requires-python"]),
              *(("Requires-Dist", dependency) for dependency in PROJECT["dependencies"]), ("Description-Content-Type", "text/markdown")]
    for extra, dependencies in PROJECT["optional-dependencies"].items():
        fields += [("Provides-Extra", extra), *(("Requires-Dist", f'{dependency}; extra == "{extra}"') for dependency in dependencies)]
    return "".join(f"{name}: {value}\n" for name, value in fields).encode() + b"\n" + (PACKAGE / str(PROJECT["readme"])).read_bytes()


def _write_wheel(path: Path, tag: str, files: dict[str, Path]) -> None:
    record = []
    with zipfile.ZipFile(path, "w") as wheel:
        def add(name: str, data: bytes) -> None:
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (0o100755 if name.startswith("gpuglmm/tool/gpuglmm") else 0o100644) << 16
            wheel.writestr(entry, data, zipfile.ZIP_DEFLATED)
            digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
            record.append(f"{name},sha256={digest},{len(data)}\n")

        for name, source in files.items():
            add(name, source.read_bytes())
        add(f"{NAME}.dist-info/METADATA", _metadata())
        add(f"{NAME}.dist-info/WHEEL", f"Wheel-Version: 1.0\nGenerator: gpuglmm\nRoot-Is-Purelib: false\nTag: {tag}\n".encode())
        add(f"{NAME}.dist-info/RECORD", "".join([*record, f"{NAME}.dist-info/RECORD,,\n"]).encode())
