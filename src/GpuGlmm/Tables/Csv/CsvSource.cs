using System.Buffers;
using System.Runtime.CompilerServices;
using GpuGlmm.Tables.Sources;

namespace GpuGlmm.Tables.Csv;

/// <summary>
/// Delimited text. The reader is our own because it parses numbers straight from the file's bytes into their final arrays, which measured
/// about two thirds of Sep's processor time on a million rows, and because Sep does not give the row count that sizes those arrays.
/// </summary>
internal sealed class CsvSource(ByteSource bytes, CsvLayout layout, ReadOptions options, bool sheet)
    : TableSource(bytes.Name, layout.Header, new CellFormat(layout.DecimalMark, options, sheet ? MarkBasis.Known : layout.MarkBasis))
{
    private readonly Lock _indexing = new();
    private readonly int _fewestFields = Array.FindLastIndex(layout.Header, name => name.Length > 0) + 1;
    private CsvIndex? _index;
    private SummaryLead[]?[] _leadsOfBlock = [];
    private Lazy<FitWarning?>? _innerSummary;

    public override IEnumerable<FitWarning> Warnings => _innerSummary!.Value is { } doubt ? [.. _index!.Warnings, doubt] : _index!.Warnings;

    public IReadOnlyList<SampleRecord> FirstRows => layout.FirstRows;

    private string LineWord => sheet ? "row" : "line";

    /// <summary>Opens a text file, or the copy of a workbook's <paramref name="sheet"/>.</summary>
    public static TableSource Open(ByteSource bytes, ReadOptions options, bool sheet = false)
    {
        var text = CsvLayout.AsUtf8(bytes, options);
        return new CsvSource(text, CsvLayout.Find(text, options), options, sheet);
    }

    public override IReadOnlyList<int> BlockRows(CancellationToken cancellation)
    {
        lock (_indexing)
        {
            if (_index is null)
            {
                using var data = OpenData();
                _index = new CsvIndex(data, layout, Format, Location, cancellation);
                _leadsOfBlock = new SummaryLead[_index.BlockRows.Count][];
                _innerSummary = new Lazy<FitWarning?>(FindInnerSummary);
            }
            return _index.BlockRows.FindAll(rows => rows > 0);
        }
    }

    public override IEnumerable<Block> Blocks(int[] positions, Func<long, long> frameEnd) =>
        ReadBlocks().Select((block, number) => Block.Of(block.Rows, positions.Length, sinks =>
        {
            SummaryLeads? leads = _leadsOfBlock[number] is null ? new SummaryLeads() : null;
            Parse(block.Text, block.FirstRow, block.Rows, ByField(sinks, positions), leads);
            _leadsOfBlock[number] ??= leads!.Found();
            block.Return();
        }));

    public override string Locate(long row) => Location(_index!.LineOf(row));

    protected override string? Whereabouts(string column) =>
        layout.FirstRows.Find(row => Array.Exists(row.Cells, cell => TextDecoding.Clean(cell) == column))?.LinesAbove + layout.Skipped
            is int above and > 0
            ? $" That name is on {LineWord} {above + 1}: if the header is there, skip what is above it ({OptionName.SkipLines.Set(above)})."
            : null;

    private string Location(long line) => $"{LineWord} {line} of {Name}";

    private IEnumerable<CsvBlock> ReadBlocks()
    {
        using var data = OpenData();
        long firstRow = 0;
        for (int block = 0; block < _index!.BlockRows.Count; block++)
        {
            int length = _index.BlockBytes[block], rows = _index.BlockRows[block];
            byte[] buffer = ArrayPool<byte>.Shared.Rent(length + 1);
            if (data.ReadAtLeast(buffer.AsSpan(0, length), length, throwOnEndOfStream: false) < length)
                throw ByteSource.Changed(Name);
            buffer[length] = (byte)'\n';
            if (rows > 0)
                yield return new CsvBlock(buffer, length + 1, firstRow, rows);
            firstRow += rows;
        }
    }

    private FitWarning? FindInnerSummary()
    {
        if (!Array.Exists(_leadsOfBlock, leads => leads is { Length: > 0 }))
            return null;
        SummaryLead[] strongest = SummaryLeads.Strongest(_leadsOfBlock.SelectMany(leads => leads ?? []));
        return InnerSummaries.Warning(strongest, ReadBlocks(), layout, Format, Locate);
    }

    private Stream OpenData()
    {
        var stream = bytes.Open();
        stream.ReadAtLeast(new byte[layout.DataStart], layout.DataStart, throwOnEndOfStream: false);
        return stream;
    }

    private CellSink[][] ByField(CellSink[] sinks, int[] positions)
    {
        var byField = new CellSink[Header.Length][];
        Array.Fill(byField, []);
        for (int i = 0; i < sinks.Length; i++)
            byField[positions[i]] = [.. byField[positions[i]], sinks[i]];
        return byField;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Parse(ReadOnlySpan<byte> text, long firstRow, int rows, CellSink[][] byField, SummaryLeads? leads)
    {
        byte delimiter = layout.Delimiter, mark = Format.Mark;
        bool scanInPlace = Format.NumbersArePresent && mark != delimiter;
        var cursor = new CsvCursor(text, delimiter);
        for (int row = 0; row < rows;)
        {
            if (cursor.AtEnd)
                throw ByteSource.Changed(Name);
            if (cursor.SkipBlankRecord())
                continue;
            int field = 0;
            do
            {
                var sinks = field < byField.Length ? byField[field] : [];
                field++;
                if (scanInPlace && sinks is [{ TakesNumbers: true } only]
                    && CellFormat.ScanDecimal(text, cursor.Position, mark, out double value) is int end and >= 0
                    && (text[end] == delimiter || CsvCursor.IsLineEnd(text[end])))
                {
                    only.AddNumber(value, text[cursor.Position..end], Format);
                    cursor.Position = end;
                    continue;
                }
                var cell = cursor.ReadField();
                leads?.Note(cell, firstRow + row, field - 1);
                foreach (var sink in sinks)
                    sink.AddCell(cell, Format);
            }
            while (cursor.NextField());
            if (field < _fewestFields || field > byField.Length)
                throw Ragged(firstRow + row, field);
            row++;
        }
    }

    private GlmmException Ragged(long row, int fields) => new(
        $"The header has {Header.Length} fields, but {Locate(row)} has {fields}. " + (fields > Header.Length
            ? $"A value that contains the delimiter {SafeText.Quote(((char)layout.Delimiter).ToString())} must be in quotes, "
                + "and a quote inside quotes must be doubled."
            : "The file may be cut off, the line may be a note or a total, or stray quotes may have joined some of its fields."));
}
