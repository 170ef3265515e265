using GpuGlmm.Tables.Csv;

namespace GpuGlmm.Tables.Sources;

/// <summary>One file, or one set of arrays, as a header and a repeatable sequence of blocks of rows.</summary>
internal abstract class TableSource(string name, string[] header, CellFormat format)
{
    private const int NamesShown = 12;

    public string Name { get; } = name;

    /// <summary>A column without a name, such as R's row names, has an empty one and cannot be requested.</summary>
    public string[] Header { get; } = header.Length <= TableLimits.Columns ? header : throw TooWide(name);

    public CellFormat Format { get; } = format;

    /// <summary>The doubts about the rows, once all the <see cref="Blocks"/> have been parsed.</summary>
    public virtual IEnumerable<FitWarning> Warnings => [];

    /// <summary>Chooses the reader by the first bytes, whatever the extension says.</summary>
    public static TableSource Open(ByteSource bytes, ReadOptions options)
    {
        if (options.Delimiter is '"' or '\r' or '\n' or > '~' || (options.Delimiter is { } d && char.IsAsciiLetterOrDigit(d)))
            throw new GlmmException("The delimiter must be a tab, a space or an ASCII punctuation mark other than the double quote.");
        if (options.DecimalMark is not (null or '.' or ','))
            throw new GlmmException("The decimal mark must be '.' or ','.");
        if (options.SkipLines < 0)
            throw new GlmmException("The number of lines to skip cannot be negative.");
        bytes = bytes.Decompressed();
        byte[] head = bytes.Head(OtherFormats.HeadBytes);
        return head switch
        {
            [(byte)'P', (byte)'A', (byte)'R', (byte)'1', ..] => ParquetSource.From(bytes, options),
            [(byte)'P', (byte)'K', 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..] => Workbook.Open(bytes, options),
            _ when ArrowFraming.Matches(head) => ArrowSource.From(bytes, options),
            _ when StatisticsFormat.Of(head) is { } format => StatisticsSource.From(bytes, format, options),
            _ when OtherFormats.Recognise(bytes.Name, head) is { } refusal => throw refusal,
            _ => CsvSource.Open(bytes, options),
        };
    }

    public static GlmmException TooWide(string name) => new($"{name} has more than the limit of {TableLimits.Columns} columns.");

    /// <summary>The number of rows in each block, none of them zero.</summary>
    public abstract IReadOnlyList<int> BlockRows(CancellationToken cancellation);

    /// <summary>
    /// The blocks of the columns at these positions in the header. Several of <see cref="BlockRows"/> may be joined in one.
    /// </summary>
    /// <param name="positions">The columns.</param>
    /// <param name="frameEnd">For a row, where its frame ends. No block crosses that, and frames are read one after another.</param>
    public abstract IEnumerable<Block> Blocks(int[] positions, Func<long, long> frameEnd);

    public virtual string Locate(long row) => $"row {row + 1} of {Name}";

    /// <summary>Whether the column is text even if it looks like numbers.</summary>
    public virtual bool IsDeclaredText(int position) => false;

    /// <summary>The column's labels in the order of its levels, if the source stores it as a factor.</summary>
    public virtual IEnumerable<string>? DeclaredLevels(int position) => null;

    /// <summary>The labels that the file gives to the column's numbers, which its blocks hold as numbers.</summary>
    public virtual Dictionary<double, string> ValueLabels(int position) => [];

    /// <summary>The column's numbers, if the format has value labels. It takes a pass over the rows.</summary>
    public virtual IEnumerable<double> Codes(int position) => [];

    public int[] PositionsOf(IReadOnlyList<ColumnRequest> requests)
    {
        int[] positions = new int[requests.Count];
        for (int i = 0; i < positions.Length; i++)
        {
            string wanted = requests[i].Name;
            int first = wanted.Length == 0 ? -1 : Array.IndexOf(Header, wanted), last = Array.LastIndexOf(Header, wanted);
            if (first < 0)
                throw NoSuchColumn(wanted);
            if (first != last)
                throw new GlmmException($"Columns {first + 1} and {last + 1} of {Name} are both named {SafeText.Quote(wanted)}.");
            positions[i] = first;
        }
        return positions;
    }

    /// <summary>A sentence on where a column that the header lacks may be, if the source can tell.</summary>
    protected virtual string? Whereabouts(string column) => null;

    protected static List<int> Split(long rows)
    {
        var blocks = new List<int>();
        for (; rows > 0; rows -= TableLimits.BlockRows)
            blocks.Add((int)Math.Min(rows, TableLimits.BlockRows));
        return blocks;
    }

    /// <summary>The blocks of one array for each sink.</summary>
    protected IEnumerable<Block> Slices(Array[] columns, int rows, long firstRow)
    {
        for (int next = 0; next < rows; next += TableLimits.BlockRows)
        {
            int start = next, count = Math.Min(TableLimits.BlockRows, rows - start);
            yield return Block.Of(count, columns.Length, sinks =>
            {
                for (int i = 0; i < sinks.Length; i++)
                    new ArrayCells(sinks[i], Format, row => Locate(firstRow + start + row)).Add(columns[i], start, count);
            });
        }
    }

    private GlmmException NoSuchColumn(string wanted)
    {
        string[] names = Array.FindAll(Header, name => name.Length > 0);
        string advice = Whereabouts(wanted) ?? Spelling.Suggestion(wanted, names);
        if (advice.Length == 0 && names.Length > 0)
            advice = $" Its columns {(names.Length > NamesShown ? "begin" : "are")} {SafeText.QuoteAll(names.Take(NamesShown))}.";
        return new GlmmException($"There is no column {SafeText.Quote(wanted)} in {Name}.{advice}");
    }
}
