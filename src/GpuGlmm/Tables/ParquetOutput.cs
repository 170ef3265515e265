using System.Runtime.ExceptionServices;
using GpuGlmm.Tables.Sources;
using ParquetSharp;
using ParquetSharp.IO;

namespace GpuGlmm.Tables;

/// <summary>Writes each batch as a row group of optional doubles, booleans and strings.</summary>
internal static class ParquetOutput
{
    public static void Write(Stream stream, IEnumerable<IReadOnlyList<Column>> batches) => ParquetSource.RequireLibrary(() =>
    {
        // An exception cannot pass through native code as itself, so it is kept until that code has returned.
        ExceptionDispatchInfo? failure = null;
        using var relay = new RelayStream(write: bytes =>
        {
            try
            {
                if (failure is null)
                    stream.Write(bytes);
            }
            catch (IOException error)
            {
                failure = ExceptionDispatchInfo.Capture(error);
            }
        });
        using IEnumerator<IReadOnlyList<Column>> batch = batches.GetEnumerator();
        batch.MoveNext();
        using var builder = new WriterPropertiesBuilder();

        // A dictionary shrinks labels, counts and ids. Measurements seldom repeat, so building one for them only takes time.
        foreach (NumericColumn column in batch.Current.OfType<NumericColumn>().Where(c => c.Values.Any(value => Math.Abs(value % 1) > 0)))
            builder.DisableDictionary(column.Name);
        using WriterProperties properties = builder.Compression(Compression.Snappy).Build();
        using var output = new ManagedOutputStream(relay);
        using var writer = new ParquetFileWriter(output, [.. batch.Current.Select(Describe)], properties);
        do
        {
            if (batch.Current[0].Length > 0)
                WriteGroup(writer, batch.Current);
            failure?.Throw();
        }
        while (batch.MoveNext());
        writer.Close();
        failure?.Throw();
        return writer;
    });

    private static ParquetSharp.Column Describe(Column column) =>
        new(column is NumericColumn numbers ? numbers.IsLogical ? typeof(bool?) : typeof(double?) : typeof(string), column.Name);

    private static void WriteGroup(ParquetFileWriter writer, IReadOnlyList<Column> columns)
    {
        using RowGroupWriter group = writer.AppendRowGroup();
        foreach (Column column in columns)
        {
            using ColumnWriter target = group.NextColumn();
            if (column is TextColumn text)
            {
                string?[] labels = new string?[text.Labels.Count];
                using LogicalColumnWriter<string?> texts = target.LogicalWriter<string?>();
                texts.WriteBatch(Array.ConvertAll(text.Codes, c => c == TextColumn.Missing ? null : labels[c] ??= text.Labels[c]));
            }
            else if (column is NumericColumn { IsLogical: true } logical)
            {
                WriteNumbers((ColumnWriter<bool>)target, logical.Values, value => value != 0);
            }
            else
            {
                WriteNumbers((ColumnWriter<double>)target, ((NumericColumn)column).Values, value => value);
            }
        }
    }

    /// <summary>Parquet stores the values that are present, and beside them a definition level of 1 or 0 for every row.</summary>
    private static void WriteNumbers<T>(ColumnWriter<T> target, double[] values, Func<double, T> convert) where T : unmanaged
    {
        const int RowsAtOnce = 4096;
        (var present, short[] levels) = (new T[RowsAtOnce], new short[RowsAtOnce]);
        for (int start = 0; start < values.Length; start += RowsAtOnce)
        {
            int rows = Math.Min(RowsAtOnce, values.Length - start), count = 0;
            for (int i = 0; i < rows; i++)
            {
                levels[i] = (short)(double.IsNaN(values[start + i]) ? 0 : 1);
                present[count] = convert(values[start + i]);
                count += levels[i];
            }

            target.WriteBatch(rows, levels, null, present);
        }
    }
}
