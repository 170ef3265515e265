"""A data frame's columns as the arrays that the tool reads, and the tool's tables as data frames."""
from __future__ import annotations

import json
from collections.abc import Container
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._errors import GlmmError


class Column(NamedTuple):
    """Values of one of the tool's kinds. Those of text and of a factor are codes for their labels, which are the bytes of a JSON array."""
    name: str
    kind: str
    values: NDArray[Any] | None = None
    missing: NDArray[np.bool_] | None = None
    labels: NDArray[np.uint8] | None = None


def columns_of(frame: pd.DataFrame, wanted: Container[Any]) -> list[Column]:
    """Of the columns that are not wanted the tool gets only the names, which it can suggest for a misspelt one."""
    return [_column(frame.iloc[:, i], name) if name in wanted else Column(str(name), "unused") for i, name in enumerate(frame.columns)]


def read_table(path: Path, columns: list[dict[str, Any]]) -> pd.DataFrame:
    """A command's table is each of its columns in turn, as doubles. Those of text are codes for its labels."""
    def decoded(column: dict[str, Any], values: NDArray[np.float64]) -> NDArray[Any]:
        if column["kind"] == "text":
            labels = np.array([*column["labels"], np.nan], object)
            return np.asarray(labels[np.nan_to_num(values, nan=-1).astype(int)])
        return values.astype(bool) if column["kind"] == "logical" and not np.isnan(values).any() else values

    arrays = np.fromfile(path).reshape(len(columns), -1)
    return pd.DataFrame({column["name"]: decoded(column, values) for column, values in zip(columns, arrays)})


def _column(values: pd.Series, name: object) -> Column:
    content = pd.api.types.infer_dtype(values, skipna=True)
    missing = values.isna().to_numpy()

    def of_kind(kind: str, array: NDArray[Any], labels: list[Any] | None = None) -> Column:
        encoded = None if labels is None else np.frombuffer(json.dumps(labels).encode(), np.uint8)
        return Column(str(name), kind, array, missing if missing.any() else None, encoded)

    if content in ("string", "bytes", "mixed", "mixed-integer", "interval", "period", "time", "unknown-array"):
        try:
            codes, labels = pd.factorize(values)
        except TypeError as error:
            raise GlmmError(f"Column {name!r} holds lists or other containers, not single values.") from error
        return of_kind("text", codes.astype(np.int32), list(map(_text, labels)))
    if isinstance(values.dtype, pd.CategoricalDtype):
        return of_kind("factor", values.cat.codes.to_numpy(np.int32), _levels(values.cat.categories))
    if content == "boolean":
        return of_kind("logical", values.to_numpy(bool, na_value=False).astype(np.int32))
    if content == "integer":
        kind = "uint64" if pd.api.types.is_unsigned_integer_dtype(values) else "int64"
        return of_kind(kind, (values.where(~missing, 0) if missing.any() else values).to_numpy(kind))
    if content in ("floating", "integer-na", "mixed-integer-float", "decimal", "empty"):
        kind, width = ("float", np.float32) if str(values.dtype).lower() == "float32" else ("double", np.float64)
        return Column(str(name), kind, values.to_numpy(width, **({"na_value": np.nan} if missing.any() else {})))
    if content in ("datetime64", "datetime", "date"):
        return of_kind("time", pd.to_datetime(values).dt.tz_localize(None).to_numpy().astype("datetime64[us]").astype(np.int64))
    raise GlmmError(f"Column {name!r} holds values of the type {content}. Convert them to real numbers, in the unit that you want.")


def _levels(categories: pd.Index) -> list[Any]:
    """The tool spells numbers and booleans itself. Times are spelt here as it spells those of a plain column."""
    if categories.inferred_type in ("datetime64", "datetime", "date"):
        times = pd.to_datetime(categories).tz_localize(None).strftime("%Y-%m-%d %H:%M:%S.%f")
        return [time.rstrip("0").rstrip(".").removesuffix(" 00:00:00") for time in times]
    is_finite = categories.inferred_type in ("floating", "mixed-integer-float") and np.isfinite(categories.astype(float)).all()
    is_whole = categories.inferred_type == "integer" and categories.max() <= np.iinfo(np.int64).max
    return list(categories.tolist() if is_finite or is_whole or categories.inferred_type == "boolean" else map(_text, categories))


def _text(label: object) -> str:
    return label.decode(errors="replace") if isinstance(label, bytes) else str(label).encode(errors="backslashreplace").decode()
