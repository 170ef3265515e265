"""How Python's values become the tool's, and the tool's labels become Python's values again."""
from __future__ import annotations

import datetime
import decimal
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ._errors import GlmmError

# What pandas calls a column of objects that are not all of one type.
MIXED = ("mixed", "mixed-integer")
NUMBERS = (numbers.Real, decimal.Decimal, np.bool_)


def without_markers(values: pd.Series, markers: Iterable[str]) -> pd.Series:
    """A mixed column, with None for the text that means a missing value. The rest then has its own type, if it has one."""
    if pd.api.types.infer_dtype(values) not in MIXED:
        return values
    absent = {"", *markers}
    kept = values.mask(values.map(lambda value: isinstance(value, str) and value.strip() in absent), None)
    is_numbers = pd.api.types.infer_dtype(kept) in MIXED and all(isinstance(value, NUMBERS) for value in kept.dropna())
    return kept.astype("Float64") if is_numbers else kept


def refuse_text_among_numbers(values: pd.Series, formulas: str) -> None:
    """Such a column can only label groups or a factor's levels. Anywhere else, one stray word would turn a covariate into a factor."""
    if pd.api.types.infer_dtype(values) not in MIXED or not any(isinstance(value, NUMBERS) for value in values.dropna()):
        return
    as_labels = r"\|[^|]*?\)|\b(?:factor|ordered|C|interaction)\([^()]*"
    if is_mentioned(values.name, re.sub(as_labels, " ", formulas)):
        row, stray = next((row, value) for row, value in values.dropna().items() if not isinstance(value, NUMBERS))
        raise GlmmError(f"Column {values.name!r} holds numbers, but also {stray!r} at index {row!r}. If that is a missing value, "
                        f"name it in `na`. For a factor, write factor({values.name}) in the formula.")


def is_mentioned(name: object, text: str) -> bool:
    quoted = re.sub(r"([\\`])", r"\\\1", str(name).strip())
    return bool(quoted) and any(re.search(rf"(?<!\w){re.escape(spelling)}(?!\w)", text) for spelling in {str(name).strip(), quoted})


def listed(values: Any) -> list[Any]:
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def quoted(value: object) -> str:
    """An item of a list of ``gpuglmm margins``, in which a comma would otherwise end it."""
    return '"' + str(value).replace('"', '""') + '"'


def settings(at: Mapping[str, Any], frame: pd.DataFrame | None) -> list[str]:
    """The values of ``--at``, for columns of this frame."""
    if not isinstance(at, Mapping):
        raise GlmmError('`at` takes a dictionary of columns and their values, such as {"time": [0, 6]}.')

    def spelt(value: Any, name: str) -> str:
        if not isinstance(value, (datetime.date, np.datetime64)):
            return quoted(value)
        time = pd.Timestamp(value)
        if time.tz is not None and frame is not None and name in frame:
            time = time.tz_convert(getattr(frame[name].dtype, "tz", time.tz))

        # The tool is given a column's times as its own clock shows them.
        return str(time.tz_localize(None).isoformat()).removesuffix("T00:00:00")

    return [f"{quoted(name)}={','.join(spelt(value, name) for value in listed(values))}" for name, values in at.items()]


def unit_ids(labels: pd.Index, column: pd.Series | None) -> pd.Index:
    """The tool's labels of some units, as the values of their column. Without the column, whole numbers are taken to be integers."""
    if column is None:
        return labels.astype("int64") if labels.str.fullmatch(r"0|-?[1-9]\d{0,17}").all() else labels
    own = pd.Index(column.dropna().drop_duplicates().tolist())
    if own.inferred_type == "boolean":
        return pd.Index(labels == "TRUE", name=labels.name)
    if own.inferred_type in ("datetime64", "datetime", "date"):
        positions = pd.to_datetime(own).tz_localize(None).get_indexer([pd.Timestamp(label) for label in labels])
        return own[positions].rename(labels.name)
    if own.inferred_type in ("integer", "floating", "mixed-integer-float", "decimal"):
        exact = int if own.inferred_type == "integer" else np.float32 if str(column.dtype).lower() == "float32" else float
        return labels.map(exact)
    return labels.map({str(value).strip(): value for value in own})
