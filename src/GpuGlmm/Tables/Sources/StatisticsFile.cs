using System.Collections.Concurrent;
using System.Text;

namespace GpuGlmm.Tables.Sources;

/// <summary>A variable of a Stata, SPSS or SAS file.</summary>
/// <param name="Name">Its name.</param>
/// <param name="IsText">Whether it holds strings.</param>
/// <param name="IsSingle">Whether its numbers have single precision.</param>
/// <param name="DateUnit">The time that is stored as 1, if its numbers are dates.</param>
/// <param name="Labels">The labels of its numbers.</param>
internal sealed record StatisticsVariable(string Name, bool IsText, bool IsSingle, TimeSpan? DateUnit, Dictionary<double, string> Labels)
{
    /// <summary>
    /// Whether it is a long string in Stata's format 119. ReadStat looks those up as in format 118, and gives wrong ones.
    /// </summary>
    public bool IsUnreadable { get; init; }
}

/// <summary>The variables and the stored values of a Stata, SPSS or SAS file, as <see cref="ReadStat"/> gives them.</summary>
internal sealed class StatisticsFile(ByteSource bytes, StatisticsFormat format, Encoding? encoding)
{
    /// <summary>ReadStat asks for a few bytes at a time.</summary>
    private const int BufferBytes = 1 << 16;

    /// <summary>The variables, and the number of rows if the file states it.</summary>
    public (StatisticsVariable[] Variables, long? Rows) Describe()
    {
        List<StatisticsVariable> variables = [];
        Dictionary<string, Dictionary<double, string>> labelSets = [];
        Dictionary<double, string> Set(string? name) => name is null ? [] : labelSets.GetValueOrDefault(name) ?? (labelSets[name] = []);
        long rows = -1;
        bool format119 = bytes.Head(OtherFormats.HeadBytes).AsSpan().StartsWith("<stata_dta><header><release>119<"u8);
        if (format.IsSasDataSet)
            RefuseDeletedRows();
        Pass(stream => new ReadStat(stream, encoding)
        {
            OnRowCount = count => rows = count,
            OnVariable = (variable, name, labels) =>
            {
                variables.Add(new(name, variable.IsText, variable.IsSingle, format.DateUnit(variable.DisplayFormat), Set(labels))
                {
                    IsUnreadable = format119 && variable.IsLongString,
                });
                return true;
            },
            OnLabel = (labels, value, label) =>
            {
                if (!double.IsNaN(value.Number) && !string.IsNullOrWhiteSpace(label))
                    Set(labels)[value.Number] = Accents.Compose(label.Trim());
            },
        });
        return ([.. variables], rows < 0 ? null : rows);
    }

    /// <summary>
    /// Blocks of rows, with an array of doubles or strings for each position, in which every kind of missing value is NaN or null.
    /// ReadStat cannot pause between blocks, so it runs on a thread of its own, which waits while a block is not taken.
    /// </summary>
    public IEnumerable<Array[]> Blocks(int[] positions, StatisticsVariable[] variables)
    {
        using var blocks = new BlockingCollection<Array[]>(boundedCapacity: 1);
        using var abandoned = new CancellationTokenSource();
        Task reading = Task.Factory.StartNew(() =>
        {
            try
            {
                ReadBlocks(positions, variables, block => blocks.Add(block, abandoned.Token));
            }
            finally
            {
                blocks.CompleteAdding();
            }
        }, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        try
        {
            foreach (Array[] block in blocks.GetConsumingEnumerable())
                yield return block;
            reading.GetAwaiter().GetResult();
        }
        finally
        {
            abandoned.Cancel();
            reading.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing).GetAwaiter().GetResult();
        }
    }

    private void ReadBlocks(int[] positions, StatisticsVariable[] variables, Action<Array[]> take)
    {
        var (numbers, texts) = (new List<double>?[variables.Length], new List<string?>?[variables.Length]);
        foreach (int position in positions)
            (numbers[position], texts[position]) = variables[position].IsText ? (null, []) : (new List<double>(), (List<string?>?)null);
        int last = positions.Max(), rows = 0;
        Pass(stream => new ReadStat(stream, encoding)
        {
            OnVariable = (variable, _, _) => positions.Contains(variable.Position),
            OnValue = (variable, value, text) =>
            {
                (int position, bool missing) = (variable.Position, value.IsMissing(variable));
                numbers[position]?.Add(missing ? double.NaN : value.Number);
                texts[position]?.Add(missing ? null : text);
                if (position == last && ++rows == TableLimits.BlockRows)
                    Flush();
            },
        });
        if (rows > 0)
            Flush();

        void Flush()
        {
            take(Array.ConvertAll(positions, position => (Array?)numbers[position]?.ToArray() ?? texts[position]!.ToArray()));
            foreach (int position in positions)
            {
                numbers[position]?.Clear();
                texts[position]?.Clear();
            }

            rows = 0;
        }
    }

    private void RefuseDeletedRows()
    {
        using Stream stream = bytes.OpenSeekable();
        long deleted = bytes.Decode(format.Name, () => SasHeader.DeletedRows(stream));
        if (deleted > 0)
        {
            throw new GlmmException($"{bytes.Name} still holds {deleted} {(deleted == 1 ? "row" : "rows")} that SAS has marked as deleted, "
                + "and such rows cannot be told from the others here. Copy the data set in SAS, as with 'data new; set old; run;', "
                + "and give the copy.");
        }
    }

    private void Pass(Func<Stream, ReadStat> reader) => bytes.Decode(format.Name, () =>
    {
        using var stream = new BufferedStream(bytes.OpenSeekable(), BufferBytes);
        if (format == StatisticsFormat.SasTransport && stream.Length % StatisticsFormat.TransportRecordBytes != 0)
            throw new InvalidDataException("Its last record is incomplete.");
        try
        {
            reader(stream).Run(format);
        }
        catch (DecoderFallbackException error)
        {
            string fault = encoding is null ? "is in a character set that is unknown, or that the file does not state rightly"
                : "is not in the encoding that was named";
            throw new GlmmException(
                $"The text of {bytes.Name} {fault}. Name its encoding ({OptionName.Encoding}), such as windows-1251, gbk or cp932.", error);
        }
        return stream;
    });
}
