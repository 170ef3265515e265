"""As much of the FlatBuffers encoding as the headers of Arrow's messages need.

An object refers to another by the distance forward to it, so each is encoded with its children after it, and can then be put anywhere.
Every encoding is a multiple of 8 bytes long, and every field has 8 bytes to itself, which keeps all numbers aligned.
"""
from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import NamedTuple


class Encoded(NamedTuple):
    data: bytes
    entry: int  # The place in the data to which a reference points.


def padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 8)


def table(*fields: int | Encoded | None) -> Encoded:
    """Fields in the order of their schema. A little-endian number that is not negative reads the same at any width."""
    places = [0 if field is None else 8 * (i + 1) for i, field in enumerate(fields)]
    layout = padded(struct.pack(f"<{2 + len(fields)}H", 4 + 2 * len(fields), 8 * (len(fields) + 1), *places))
    return Encoded(layout + struct.pack("<q", len(layout)) + _slots(fields, "q"), len(layout))


def tables(items: Sequence[Encoded]) -> Encoded:
    return Encoded(struct.pack("<4xi", len(items)) + _slots(items, "i"), 4)


def pairs(items: Sequence[tuple[int, int]]) -> Encoded:
    """A vector of structs of two 64-bit integers."""
    return Encoded(struct.pack("<4xi", len(items)) + b"".join(struct.pack("<qq", *item) for item in items), 4)


def string(text: str) -> Encoded:
    data = text.encode()
    return Encoded(padded(struct.pack("<i", len(data)) + data + b"\0"), 0)


def root(item: Encoded) -> bytes:
    return _slots([item], "q")


def _slots(fields: Sequence[int | Encoded | None], code: str) -> bytes:
    """A slot for each field, with its number or the distance to its object, and then those objects."""
    width = struct.calcsize("<" + code)
    end, values, children = len(padded(bytes(width * len(fields)))), [], []
    for i, field in enumerate(fields):
        if isinstance(field, Encoded):
            values.append(end + field.entry - width * i)
            children.append(field.data)
            end += len(field.data)
        else:
            values.append(field or 0)
    return padded(struct.pack(f"<{len(values)}{code}", *values)) + b"".join(children)


class Table:
    """Reads the table to which the reference at a place in the data points. Fields are numbered as in the schema."""

    def __init__(self, data: bytes, reference: int = 0) -> None:
        self._data = data
        self._start = reference + self._read("i", reference)

    def number(self, field: int, code: str) -> int:
        place = self._place(field)
        return self._read(code, place) if place else 0

    def table(self, field: int) -> Table:
        return Table(self._data, self._place(field))

    def tables(self, field: int) -> list[Table]:
        first, count = self._vector(field)
        return [Table(self._data, first + 4 * i) for i in range(count)]

    def pairs(self, field: int) -> list[tuple[int, ...]]:
        first, count = self._vector(field)
        return list(struct.iter_unpack("<qq", self._data[first:first + 16 * count]))

    def string(self, field: int) -> str:
        first, count = self._vector(field)
        return self._data[first:first + count].decode()

    def _read(self, code: str, place: int) -> int:
        return int(struct.unpack_from("<" + code, self._data, place)[0])

    def _place(self, field: int) -> int:
        layout = self._start - self._read("i", self._start)
        offset = self._read("H", layout + 4 + 2 * field) if 4 + 2 * field < self._read("H", layout) else 0
        return self._start + offset if offset else 0

    def _vector(self, field: int) -> tuple[int, int]:
        start = self._place(field) + self._read("i", self._place(field))
        return start + 4, self._read("i", start)
