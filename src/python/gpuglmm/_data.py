"""The data of a fit or a prediction, as the tool is to be given them."""
from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Union

import pandas as pd

from . import _arrow
from ._tool import Workspace

DataLike = Union[pd.DataFrame, Mapping[str, Any], str, "os.PathLike[str]"]

# These describe the fit's file, so they are needed whenever it is read again.
READING_OPTIONS = ("delimiter", "decimal", "encoding", "sheet", "skip", "na", "no_value_labels")


@dataclass(frozen=True)
class DataFile:
    path: str
    options: dict[str, Any] = field(default_factory=dict)

    def hand_over(self, space: Workspace) -> str:
        return self.path

    def kept(self, incomplete: Iterable[str]) -> DataFile:
        return self

    def align(self, table: pd.DataFrame) -> pd.DataFrame:
        return table


@dataclass(frozen=True)
class DataInMemory:
    frame: pd.DataFrame
    used: list[Any]
    options: dict[str, Any] = field(default_factory=dict)

    def hand_over(self, space: Workspace) -> str:
        path = space.file("data.arrows", "the data")
        _arrow.write(self.frame, path, self.used)
        return str(path)

    def kept(self, incomplete: Iterable[str]) -> DataInMemory:
        """A copy of what was fitted, given the columns whose missing values dropped rows. Changes to the caller's frame do not reach it."""
        complete = self.frame.loc[:, self.frame.columns.isin(incomplete)].notna().all(axis=1).to_numpy()
        columns = pd.DataFrame({name: self.frame[name].array for name in self.used}, self.frame.index, copy=True)
        return DataInMemory(columns if complete.all() else columns[complete], self.used, self.options)

    def align(self, table: pd.DataFrame) -> pd.DataFrame:
        """Gives a table with a row for each of the data's rows the data's index."""
        return table.set_axis(self.frame.index, axis=0)


Data = Union[DataFile, DataInMemory]


def prepare(data: DataLike, mentions: str, options: Mapping[str, Any]) -> Data:
    """`mentions` is the text of the formula and the options. Only a column whose name occurs in it can be needed."""
    reading = {name: options[name] for name in READING_OPTIONS if name in options}
    if isinstance(data, (str, os.PathLike)):
        return DataFile(os.path.abspath(os.path.expanduser(data)), reading)
    frame = data if isinstance(data, pd.DataFrame) else data.to_pandas() if hasattr(data, "to_pandas") else pd.DataFrame(data)
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns and _is_mentioned(name, mentions)]
    if levels:
        frame = frame.assign(**{str(name): frame.index.get_level_values(name) for name in levels})
    return DataInMemory(frame, [name for name in frame.columns if _is_mentioned(name, mentions)], reading)


def _is_mentioned(name: object, text: str) -> bool:
    quoted = re.sub(r"([\\`])", r"\\\1", str(name).strip())
    return bool(quoted) and any(re.search(rf"(?<!\w){re.escape(spelling)}(?!\w)", text) for spelling in {str(name).strip(), quoted})
