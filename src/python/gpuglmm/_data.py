"""The data of a fit or a prediction, as the tool is to be given them."""
from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Union

import numpy as np
import pandas as pd

from ._columns import columns_of
from ._errors import GlmmError
from ._tool import Lease, Rows
from ._values import is_mentioned, listed, without_markers

DataLike = Union[pd.DataFrame, pd.Series, Mapping[str, Any], str, "os.PathLike[str]"]

WEIGHTS_COLUMN = "(weights)"

# These describe the fit's file, so they are needed whenever it is read again.
READING_OPTIONS = ("delimiter", "decimal", "encoding", "sheet", "skip", "na", "no_value_labels")


@dataclass(frozen=True)
class DataFile:
    path: str
    options: dict[str, Any] = field(default_factory=dict)
    stamp: list[tuple[int, int]] | None = None

    def hand_over(self) -> str:
        if self.stamp is not None and self.stamp != _stamp(self.path):
            raise GlmmError(f"{self.path} has changed or gone since the fit. Fit again, or pass the rows as an argument.")
        return self.path

    def kept(self, incomplete: Iterable[str]) -> DataFile:
        """A file may be too large to copy, so the fit only notes what shows a later change."""
        return replace(self, stamp=_stamp(self.path))

    def align(self, table: pd.DataFrame) -> pd.DataFrame:
        return table


@dataclass(frozen=True)
class DataInMemory:
    frame: pd.DataFrame
    used: list[Any]
    options: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def lease(self) -> Lease:
        return Lease()

    def hand_over(self) -> Rows:
        return Rows(columns_of(self.frame, self.used), len(self.frame), self.lease)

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
    frame = _as_frame(data).copy(deep=False)
    for name in frame.index.names:
        if name is not None and name not in frame.columns and is_mentioned(name, mentions):
            frame[str(name)] = frame.index.get_level_values(name)
    used = [name for name in frame.columns if is_mentioned(name, mentions)]
    markers = [marker.strip() for item in listed(reading.get("na") or []) for marker in str(item).split(",")]
    for position in np.flatnonzero(frame.columns.isin(used) & (frame.dtypes == object)):
        frame.isetitem(position, without_markers(frame.iloc[:, position], markers).array)
    return DataInMemory(frame, used, reading)


def with_column(rows: Data, name: str, values: Any, argument: str) -> DataInMemory:
    """Adds an argument's values to the rows. A Series must have their index, since it is otherwise unclear which value is whose."""
    if not isinstance(rows, DataInMemory) or np.shape(values) != (len(rows.frame),):
        raise GlmmError(f"`{argument}` must be the name of a column, or have one value for each row of a data frame.")
    if isinstance(values, pd.Series) and not values.index.equals(rows.frame.index):
        raise GlmmError(f"`{argument}` has another index than the data. Use its .to_numpy() to match the rows by position, "
                        "or its .reindex(data.index) to match them by label.")
    frame = rows.frame.copy(deep=False)
    frame[name] = without_markers(pd.Series(values), []).array
    return DataInMemory(frame, [*rows.used, name], rows.options)


def _as_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return pd.DataFrame([data]).infer_objects()
    if hasattr(data, "to_pandas"):
        return data.to_pandas()
    if not isinstance(data, Mapping):
        return pd.DataFrame(data)
    indexes = {name: column.index for name, column in data.items() if isinstance(column, pd.Series)}
    for first, second in zip(indexes, list(indexes)[1:]):
        if not indexes[first].equals(indexes[second]):
            raise GlmmError(f"The columns {first!r} and {second!r} have different indexes. Join them in a data frame first.")
    return pd.DataFrame([data] if all(map(pd.api.types.is_scalar, data.values())) else data)


def _stamp(path: str) -> list[tuple[int, int]]:
    """The size and time of a file, or of each file in a folder."""
    files = [Path(path), *sorted(Path(path).rglob("*"))]
    return [(file.stat().st_size, file.stat().st_mtime_ns) for file in files if file.is_file()]
