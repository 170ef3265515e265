using System.Runtime.InteropServices;
using Apache.Arrow;
using Apache.Arrow.Ipc;

namespace GpuGlmm.Cli.Serving;

/// <summary>A column of a result: double, logical or text, with the labels that the codes of text stand for.</summary>
internal sealed record ResultColumn(string Name, string Kind, List<string> Labels);

/// <summary>Turns the table that a command wrote as <c>result.arrows</c> into arrays that R and NumPy read as they are.</summary>
internal static class ResultTable
{
    /// <summary>
    /// Writes the file <c>result</c>, which has each column in turn as doubles, with NaN for a missing value and codes from 0 for text.
    /// </summary>
    /// <returns>The columns; none if the command wrote no table.</returns>
    public static ResultColumn[] Unpack(HeldFiles held)
    {
        string path = held.PathOf("result.arrows");
        if (!File.Exists(path))
            return [];
        var batches = new List<RecordBatch>();
        using (var reader = new ArrowStreamReader(File.OpenRead(path)))
        {
            while (reader.ReadNextRecordBatch() is { } batch)
                batches.Add(batch);
        }

        File.Delete(path);
        using FileStream output = File.Create(held.PathOf("result"));
        ResultColumn[] columns =
            [.. batches[0].Schema.FieldsList.Select((field, c) => Write(field.Name, batches.ConvertAll(batch => batch.Column(c)), output))];
        batches.ForEach(batch => batch.Dispose());
        return columns;
    }

    private static ResultColumn Write(string name, List<IArrowArray> pieces, Stream output)
    {
        var codes = new OrderedDictionary<string, int>();
        int CodeOf(string label) => codes.TryAdd(label, codes.Count, out int code) ? codes.Count - 1 : code;
        foreach (IArrowArray piece in pieces)
        {
            double[] values = new double[piece.Length];
            for (int row = 0; row < values.Length; row++)
            {
                values[row] = piece.IsNull(row) ? double.NaN : piece switch
                {
                    DoubleArray numbers => numbers.Values[row],
                    BooleanArray flags => flags.GetValue(row) is true ? 1 : 0,
                    _ => CodeOf(((StringArray)piece).GetString(row)),
                };
            }

            output.Write(MemoryMarshal.AsBytes(values.AsSpan()));
        }

        return new(name, pieces[0] switch { DoubleArray => "double", BooleanArray => "logical", _ => "text" }, [.. codes.Keys]);
    }
}
