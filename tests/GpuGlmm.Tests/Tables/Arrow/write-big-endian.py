"""Writes the big-endian stream and file of this folder, each with the column x = 1.5, 2.5, and checks that pyarrow reads them so."""
import struct

import numpy as np
import pyarrow as pa

VALUES = [1.5, 2.5]


def follow(data, at):
    return at + struct.unpack_from("<i", data, at)[0]


def field_list(data, table):
    return table - struct.unpack_from("<i", data, table)[0]


def declare_big_endian(data, root, field):
    """Points the schema's first field, its byte order, at the length of its list of columns, which is 1, as the code for big-endian is."""
    table = follow(data, root)
    schema = follow(data, table + struct.unpack_from("<H", data, field_list(data, table) + 4 + 2 * field)[0])
    columns = follow(data, schema + struct.unpack_from("<H", data, field_list(data, schema) + 6)[0])
    struct.pack_into("<H", data, field_list(data, schema) + 4, columns - schema)


for name, write, read in [("arrows", pa.ipc.new_stream, pa.ipc.open_stream), ("arrow", pa.ipc.new_file, pa.ipc.open_file)]:
    swapped = pa.table({"x": np.array(VALUES).byteswap()})
    sink = pa.BufferOutputStream()
    with write(sink, swapped.schema) as writer:
        writer.write_table(swapped)
    data = bytearray(sink.getvalue())
    if name == "arrow":
        declare_big_endian(data, len(data) - 10 - struct.unpack_from("<i", data, len(data) - 10)[0], 1)
    declare_big_endian(data, 16 if name == "arrow" else 8, 2)
    assert read(bytes(data)).read_all()["x"].to_pylist() == VALUES
    with open(f"big-endian.{name}", "wb") as file:
        file.write(data)
