"""Data frames to and from Arrow IPC streams, in which the tool takes and gives tables.

A stream is a schema, a dictionary for each categorical, and batches of rows. Each is a message with a header and a body of buffers.
The few types that are needed are written here, which spares users a dependency on pyarrow.
"""
from __future__ import annotations

import struct
from collections.abc import Container, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _flatbuffers as flat
from ._errors import GlmmError

# Numbers from Arrow's Message.fbs and Schema.fbs.
VERSION_5 = 4
SCHEMA, DICTIONARY_BATCH, RECORD_BATCH = 1, 2, 3
NULL, INT, FLOATING_POINT, UTF8, BOOL, TIMESTAMP = 1, 2, 3, 5, 6, 10
SINGLE, DOUBLE, MICROSECOND = 1, 2, 2

# The tool holds one batch at a time, so this bounds what reading adds to its memory.
BATCH_ROWS = 1 << 16


class Column(NamedTuple):
    """Values in one of Arrow's types. Those of text are bytes objects, and those of a categorical are positions in its levels."""
    kind: int
    details: flat.Encoded
    values: NDArray[Any]
    missing: NDArray[np.bool_]
    levels: Column | None = None


def write(frame: pd.DataFrame, path: Path, wanted: Container[Any]) -> None:
    """Columns that are not wanted get the null type, which takes no room. The tool can then suggest them for a misspelt name."""
    unwanted = Column(NULL, flat.table(), np.empty(len(frame), "V0"), np.ones(len(frame), bool))
    columns = [_column(frame.iloc[:, i], name) if name in wanted else unwanted for i, name in enumerate(frame.columns)]
    with open(path, "wb") as file:
        fields = [_field(str(name), column, i) for i, (name, column) in enumerate(zip(frame.columns, columns))]
        _write_message(file, SCHEMA, flat.table(None, flat.tables(fields)), [])
        for i, column in enumerate(columns):
            if column.levels is not None:
                header, body = _batch([column.levels], slice(None))
                _write_message(file, DICTIONARY_BATCH, flat.table(i, header), body)
        for start in range(0, len(frame) if columns else 0, BATCH_ROWS):
            _write_message(file, RECORD_BATCH, *_batch(columns, slice(start, start + BATCH_ROWS)))
        file.write(struct.pack("<ii", -1, 0))


def read(path: Path) -> pd.DataFrame:
    """A table that the tool wrote, whose columns are doubles, booleans and strings."""
    with open(path, "rb") as file:
        messages = _read_messages(file)
        fields = next(messages)[0].tables(1)
        parts: list[list[NDArray[Any]]] = [[] for _ in fields]
        for header, body in messages:
            buffers = (body[start:start + length] for start, length in header.pairs(2))
            for field, part, (rows, nulls) in zip(fields, parts, header.pairs(1)):
                part.append(_read_values(field.number(2, "B"), rows, nulls, buffers))
    return pd.DataFrame({field.string(0): np.concatenate(part) for field, part in zip(fields, parts)})


def _column(values: pd.Series, name: object) -> Column:
    content = pd.api.types.infer_dtype(values, skipna=True)
    if content in ("string", "bytes", "mixed", "mixed-integer", "interval", "period", "time", "unknown-array"):
        return _text(values, name)
    missing = values.isna().to_numpy()
    if isinstance(values.dtype, pd.CategoricalDtype):
        levels = _column(values.cat.categories.to_series(), name)
        return Column(INT, flat.table(32, True), values.cat.codes.to_numpy("<i4"), missing, levels)
    if content == "boolean":
        return Column(BOOL, flat.table(), values.to_numpy(bool, na_value=False), missing)
    if content == "integer":
        signed = not pd.api.types.is_unsigned_integer_dtype(values)
        whole = values.where(~missing, 0) if missing.any() else values
        return Column(INT, flat.table(64, signed), whole.to_numpy("<i8" if signed else "<u8"), missing)
    if content in ("floating", "integer-na", "mixed-integer-float", "decimal", "empty"):
        single = str(values.dtype).lower() == "float32"
        numbers = values.to_numpy("<f4" if single else "<f8", **({"na_value": np.nan} if missing.any() else {}))
        return Column(FLOATING_POINT, flat.table(SINGLE if single else DOUBLE), numbers, missing)
    if content in ("datetime64", "datetime", "date"):
        times = pd.to_datetime(values).dt.tz_localize(None).to_numpy().astype("datetime64[us]")
        return Column(TIMESTAMP, flat.table(MICROSECOND), times.astype("<i8"), missing)
    raise GlmmError(f"Column {name!r} holds values of the type {content}. Convert them to real numbers, in the unit that you want.")


def _text(values: pd.Series, name: object) -> Column:
    try:
        codes, labels = pd.factorize(values)
    except TypeError as error:
        raise GlmmError(f"Column {name!r} holds lists or other containers, not single values.") from error
    encoded = [label if isinstance(label, bytes) else str(label).encode(errors="backslashreplace") for label in labels]
    return Column(UTF8, flat.table(), np.array([*encoded, b""], object)[codes], codes < 0)


def _field(name: str, column: Column, position: int) -> flat.Encoded:
    values = column.levels or column
    dictionary = flat.table(position, column.details) if column.levels else None
    return flat.table(flat.string(name), True, values.kind, values.details, dictionary, flat.tables([]))


def _buffers(column: Column, rows: slice) -> list[bytes]:
    if column.kind == NULL:
        return []
    values, present = column.values[rows], np.packbits(~column.missing[rows], bitorder="little").tobytes()
    if column.kind == UTF8:
        return [present, np.cumsum(np.fromiter(map(len, chain([b""], values)), "<i4"), dtype="<i4").tobytes(), b"".join(values)]
    return [present, (np.packbits(values, bitorder="little") if column.kind == BOOL else values).tobytes()]


def _batch(columns: Sequence[Column], rows: slice) -> tuple[flat.Encoded, list[bytes]]:
    counts = [(len(column.missing[rows]), np.count_nonzero(column.missing[rows])) for column in columns]
    body: list[bytes] = []
    places, end = [], 0
    for buffer in (buffer for column in columns for buffer in _buffers(column, rows)):
        places.append((end, len(buffer)))
        body.append(flat.padded(buffer))
        end += len(body[-1])
    return flat.table(counts[0][0], flat.pairs(counts), flat.pairs(places)), body


def _write_message(file: IO[bytes], kind: int, header: flat.Encoded, body: list[bytes]) -> None:
    metadata = flat.root(flat.table(VERSION_5, kind, header, sum(map(len, body))))
    file.writelines([struct.pack("<ii", -1, len(metadata)), metadata, *body])


def _read_messages(file: IO[bytes]) -> Iterator[tuple[flat.Table, bytes]]:
    while length := struct.unpack("<4xi", file.read(8))[0]:
        message = flat.Table(file.read(length))
        yield message.table(2), file.read(message.number(3, "q"))


def _read_values(kind: int, rows: int, nulls: int, buffers: Iterator[bytes]) -> NDArray[Any]:
    def bits(buffer: bytes) -> NDArray[np.bool_]:
        return np.unpackbits(np.frombuffer(buffer, np.uint8), count=rows, bitorder="little").astype(bool)

    present, data = next(buffers), next(buffers)
    values: NDArray[Any]
    if kind == UTF8:
        ends, text = np.frombuffer(data, "<i4", rows + 1).tolist(), next(buffers)
        values = np.array([text[start:end].decode() for start, end in zip(ends, ends[1:])], object)
    else:
        values = bits(data) if kind == BOOL else np.frombuffer(data, "<f8", rows)
    return np.where(bits(present), values, np.nan) if nulls else values
