using Apache.Arrow;
using Apache.Arrow.Ipc;

namespace GpuGlmm.Tables;

/// <summary>Writes an Arrow IPC stream, with a record batch of optional doubles, booleans and strings for each batch.</summary>
internal static class ArrowOutput
{
    public static void Write(Stream stream, IEnumerable<IReadOnlyList<Column>> batches)
    {
        ArrowStreamWriter? writer = null;
        foreach (IReadOnlyList<Column> columns in batches)
        {
            IArrowArray[] arrays = [.. columns.Select(Convert)];
            var schema = new Schema(columns.Select((column, c) => new Field(column.Name, arrays[c].Data.DataType, nullable: true)), null);
            using var batch = new RecordBatch(schema, arrays, columns[0].Length);
            (writer ??= new ArrowStreamWriter(stream, schema, leaveOpen: true)).WriteRecordBatch(batch);
        }

        writer!.WriteEnd();
        writer.Dispose();
    }

    private static IArrowArray Convert(Column column)
    {
        var present = new ArrowBuffer.BitmapBuilder(column.Length);
        for (int row = 0; row < column.Length; row++)
            present.Append(!column.IsMissing(row));
        if (column is NumericColumn { IsLogical: false } numbers)
        {
            ArrowBuffer values = new ArrowBuffer.Builder<double>(column.Length).Append(numbers.Values).Build();
            return new DoubleArray(values, present.Build(), column.Length, present.UnsetBitCount, 0);
        }

        if (column is NumericColumn logical)
        {
            ArrowBuffer values = new ArrowBuffer.BitmapBuilder(column.Length).AppendRange(logical.Values.Select(v => v != 0)).Build();
            return new BooleanArray(values, present.Build(), column.Length, present.UnsetBitCount, 0);
        }

        var (text, strings) = ((TextColumn)column, new StringArray.Builder());
        foreach (int code in text.Codes)
            strings.Append(code == TextColumn.Missing ? null : text.Labels[code]);
        return strings.Build();
    }
}
