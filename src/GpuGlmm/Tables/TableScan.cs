using GpuGlmm.Tables.Sources;

namespace GpuGlmm.Tables;

/// <summary>
/// Reads requested columns from a table's sources. A column is read as numbers until a cell proves otherwise; then it is read as text,
/// and a census decides what it is. The first block is tried alone, so a whole file is seldom parsed twice.
/// </summary>
internal sealed class TableScan
{
    /// <summary>However small the frames are, this many labels of a column are searched for lookalikes. They take a few MB.</summary>
    private const int FewestLabelsKept = 50_000;

    private readonly TableSource[] _sources;
    private readonly FitWarning[] _tableWarnings;
    private readonly Labelling?[] _labellings;
    private readonly IReadOnlyList<ColumnRequest> _requests;
    private readonly int _threads;
    private readonly CancellationToken _cancellation;
    private readonly int[][] _positions;
    private readonly long[] _sourceEnds;
    private readonly List<int> _blockRows = [];
    private readonly bool[] _asText, _alwaysText;
    private readonly ThousandsCheck[] _thousands;

    public TableScan(
        TableSource[] sources, FitWarning[] warnings, IReadOnlyList<ColumnRequest> requests, Labelling?[] labellings, int threads,
        CancellationToken cancellation)
    {
        (_sources, _requests, _threads, _cancellation) = (sources, requests, threads, cancellation);
        _positions = Array.ConvertAll(sources, source => source.PositionsOf(requests));
        (_tableWarnings, _labellings) = (warnings, labellings);
        _thousands = new ThousandsCheck[requests.Count];
        _sourceEnds = new long[sources.Length];
        for (int s = 0; s < sources.Length; s++)
        {
            foreach (int rows in sources[s].BlockRows(cancellation))
            {
                _blockRows.Add(rows);
                RowCount += rows;
            }
            _sourceEnds[s] = RowCount;
        }
        (_asText, _alwaysText) = (new bool[requests.Count], new bool[requests.Count]);
        for (int i = 0; i < requests.Count; i++)
        {
            _thousands[i] = new ThousandsCheck();
            if (requests[i].Role is ColumnRole.Labels or ColumnRole.Factor && labellings[i]?.Clash is { } clash)
                throw new GlmmException(clash);
            _alwaysText[i] = requests[i].Role is ColumnRole.Labels or ColumnRole.Copied
                || sources[0].IsDeclaredText(_positions[0][i]) || labellings[i]?.Labels is not null;
            _asText[i] = _alwaysText[i] || requests[i].Role == ColumnRole.Factor;
        }
    }

    public long RowCount { get; }

    /// <summary>The doubts about how the table was read, after a <see cref="Survey"/>.</summary>
    public IReadOnlyList<FitWarning> Warnings { get; private set; } = [];

    public Frame Load()
    {
        if (RowCount > Array.MaxLength)
            throw new GlmmException($"The table's {RowCount} rows cannot be held at once. Set {OptionName.Memory} to stream them.");
        Frame? whole = null;
        var kinds = Survey(int.MaxValue, frame => whole = frame);
        return Convert(whole!, kinds);
    }

    /// <summary>The kinds are settled by a pass over all rows when the first frame is asked for, and then kept.</summary>
    public IEnumerable<Frame> Stream(int maxRows)
    {
        var kinds = new Lazy<ColumnKind[]>(() => Survey(maxRows, _ => { }));
        return Frames();

        IEnumerable<Frame> Frames()
        {
            foreach (var frame in Stream(maxRows, kinds.Value))
                yield return frame;
        }
    }

    /// <summary>The frames, after a <see cref="Survey"/>.</summary>
    public IEnumerable<Frame> Stream(int maxRows, ColumnKind[] kinds) =>
        Read(maxRows).Select(frame => Convert(frame ?? throw ByteSource.Changed(_sources[0].Name), kinds));

    /// <summary>Columns that a <see cref="Survey"/> showed, as what it settled that they are.</summary>
    public Column[] Convert(IReadOnlyList<Column> columns, ColumnKind[] kinds)
    {
        var converted = new Column[kinds.Length];
        for (int i = 0; i < converted.Length; i++)
        {
            converted[i] = _labellings[i]?.Labels is not null && columns[i] is TextColumn text
                ? new TextColumn(text.Name, text.Codes, text.Labels) { HasValueLabels = true }
                : ColumnCensus.Convert(columns[i], kinds[i], _sources[0].Format);
        }
        return converted;
    }

    /// <summary>Settles each column's kind, and shows the frames as they are read. It may start again from the first row.</summary>
    public ColumnKind[] Survey(int maxRows, Action<Frame> visit)
    {
        if (_blockRows.Count > 1)
            _ = Read(1).First();
        while (true)
        {
            var censuses = new ColumnCensus?[_requests.Count];
            var lookalikes = new LookalikeLabels?[_requests.Count];
            for (int i = 0; i < censuses.Length; i++)
            {
                censuses[i] = _asText[i] && !_alwaysText[i] ? new ColumnCensus(_requests[i], _sources[0].Format) : null;
                if (_asText[i] && _requests[i].Role != ColumnRole.Copied)
                    lookalikes[i] = new LookalikeLabels(_requests[i].Name, Math.Max(maxRows, FewestLabelsKept));
            }
            Frame? last = null;
            foreach (var frame in Read(maxRows))
            {
                if ((last = frame) is null)
                    break;
                for (int i = 0; i < censuses.Length; i++)
                {
                    censuses[i]?.Add((TextColumn)last.Columns[i], last.Locate);
                    lookalikes[i]?.Add((TextColumn)last.Columns[i], last.FirstRow, last.RowCount == RowCount, Locate);
                }
                visit(last);
            }
            if (last is null)
                continue;
            var kinds = new ColumnKind[censuses.Length];
            List<FitWarning> warnings = FileWarnings();
            for (int i = 0; i < kinds.Length; i++)
            {
                kinds[i] = censuses[i]?.Decide() ?? (_asText[i] ? ColumnKind.Text : ColumnKind.Number);
                FitWarning? doubt = kinds[i] == ColumnKind.Text ? lookalikes[i]?.Warning : _thousands[i].Verdict(_requests[i].Name);
                if (doubt is not null && !warnings.Contains(doubt))
                    warnings.Add(doubt);
            }
            Warnings = warnings;
            return kinds;
        }
    }

    private List<FitWarning> FileWarnings()
    {
        List<FitWarning> warnings = [.. _tableWarnings];

        // One warning of a kind is enough for a folder of many parts.
        foreach (FitWarning warning in _sources.SelectMany(source => source.Warnings))
        {
            if (!warnings.Exists(known => known.Code == warning.Code))
                warnings.Add(warning);
        }
        for (int i = 0; i < _requests.Count; i++)
        {
            if (_requests[i].Role == ColumnRole.Inferred && _labellings[i]?.Doubt is { } doubt)
                warnings.Add(doubt);
        }
        return warnings;
    }

    /// <summary>Frames of whole blocks. A null says that a column of numbers met a word, and will be read as text from now on.</summary>
    private IEnumerable<Frame?> Read(int maxRows)
    {
        List<long> frameEnds = [];
        List<int> blockCounts = [];
        long end = 0;
        int next = 0;
        do
        {
            int first = next, rows = 0;
            while (next < _blockRows.Count && (next == first || _blockRows[next] <= maxRows - rows))
                rows += _blockRows[next++];
            end += rows;
            frameEnds.Add(end);
            blockCounts.Add(next - first);
        }
        while (next < _blockRows.Count);

        using var blocks = Blocks(frameEnds).GetEnumerator();
        for (int frame = 0; frame < frameEnds.Count; frame++)
        {
            long firstRow = frame == 0 ? 0 : frameEnds[frame - 1];
            yield return ReadFrame(blocks, blockCounts[frame], firstRow, (int)(frameEnds[frame] - firstRow));
        }
    }

    private Frame? ReadFrame(IEnumerator<Block> blocks, int blockCount, long firstRow, int rows)
    {
        var builders = new ColumnBuilder[_requests.Count];
        for (int i = 0; i < builders.Length; i++)
            builders[i] = new ColumnBuilder(_requests[i], rows, _asText[i], _thousands[i]);
        new BlockReader(blocks, rows, builders, _cancellation).Run(_threads, blockCount);
        for (int i = 0; i < builders.Length; i++)
            _asText[i] |= builders[i].MetWord;
        return Array.Exists(builders, builder => builder.MetWord)
            ? null
            : new Frame(_requests, Array.ConvertAll(builders, b => b.Build(row => Locate(firstRow + row))), rows, firstRow, Locate);
    }

    private IEnumerable<Block> Blocks(List<long> frameEnds)
    {
        for (int s = 0; s < _sources.Length; s++)
        {
            (int source, long start) = (s, s == 0 ? 0 : _sourceEnds[s - 1]);
            long FrameEnd(long row)
            {
                int found = frameEnds.BinarySearch(start + row);
                return frameEnds[found >= 0 ? found + 1 : ~found] - start;
            }

            foreach (Block block in _sources[s].Blocks(_positions[s], FrameEnd))
                yield return block with { Parts = Array.ConvertAll(block.Parts, part => WithValueLabels(part, source)) };
        }
    }

    private BlockPart WithValueLabels(BlockPart part, int source) => new(part.Columns, sinks =>
    {
        part.Parse(sinks);
        for (int i = 0; i < sinks.Length; i++)
        {
            if (_labellings[part.Columns[i]]?.Labels is { } labels)
                sinks[i].Relabel(labels[source], _sources[source].Format);
        }
    });

    private Frame Convert(Frame frame, ColumnKind[] kinds) =>
        new(_requests, Convert(frame.Columns, kinds), frame.RowCount, frame.FirstRow, Locate) { Warnings = Warnings };

    public string Locate(long row)
    {
        int s = 0;
        while (s < _sources.Length - 1 && row >= _sourceEnds[s])
            s++;
        return _sources[s].Locate(s == 0 ? row : row - _sourceEnds[s - 1]);
    }
}
