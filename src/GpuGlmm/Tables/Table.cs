using System.Collections.Concurrent;
using GpuGlmm.Tables;
using GpuGlmm.Tables.Sources;
using Microsoft.Data.Analysis;

namespace GpuGlmm;

/// <summary>Named columns of equal length, from files or from memory. One table can serve many fits, also at the same time.</summary>
public sealed class Table
{
    private readonly TableSource[] _sources;
    private readonly FitWarning[] _warnings;
    private readonly ConcurrentDictionary<string, Labelling?> _ownLabellings = [], _fittedLabellings = [];
    private string[] _files = [];
    private bool _wantsValueLabels = true;
    private Func<string, Coding?>? _fitted;

    private Table(TableSource source) => (_sources, _warnings) = ([source], []);

    private Table((TableSource[] Sources, FitWarning[] Warnings) parts) => (_sources, _warnings) = parts;

    /// <summary>The names of the columns, in order.</summary>
    public IReadOnlyList<string> ColumnNames => Array.FindAll(_sources[0].Header, name => name.Length > 0);

    /// <summary>
    /// Opens CSV, TSV, gzip, Parquet, Arrow, Excel, Stata, SPSS or SAS data. The header is read now, and the rows when a fit needs them.
    /// </summary>
    /// <param name="path">A file, a folder or glob of files with the same columns, or "-" for standard input.</param>
    /// <param name="options">Settles what the file leaves open.</param>
    /// <exception cref="GlmmException">The file is missing, empty or not a table.</exception>
    public static Table Read(string path, ReadOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(path);
        if (path == "-")
            return Read(Console.OpenStandardInput(), options, "standard input");
        options ??= new();
        Table table = File.Exists(path) ? new(TableSource.Open(ByteSource.FromFile(path), options)) : new(TableParts.Open(path, options));
        table._files = Array.ConvertAll(FileSet.Expand(path), Path.GetFullPath);
        table._wantsValueLabels = options.ValueLabels;
        return table;
    }

    /// <summary>Makes a table of arrays of numbers, booleans, dates or strings, without copying them. Null and NaN are missing.</summary>
    /// <exception cref="GlmmException">The arrays differ in length.</exception>
    public static Table FromColumns(params (string Name, Array Values)[] columns)
    {
        ArgumentNullException.ThrowIfNull(columns);
        return new(MemorySource.FromArrays(columns));
    }

    internal static Table Read(ByteSource bytes, ReadOptions options) => new(TableSource.Open(bytes, options));

    /// <summary>Makes a table of a data frame's columns. Null and NaN are missing values.</summary>
    public static Table FromDataFrame(DataFrame frame)
    {
        ArgumentNullException.ThrowIfNull(frame);
        return new(DataFrameSource.Open(frame));
    }

    /// <summary>Refuses an output that is one of the table's own files, under any name.</summary>
    internal void RequireOtherFile(string output)
    {
        if (output != "-" && AtomicFile.CheckDestination(output) is { Status.Kind: FileKind.Regular, Identity: var identity }
            && Array.Find(_files, file => File.Exists(file) && FileStatus.IdentityOf(file) == identity) is { } input)
            throw new GlmmException($"Writing {SafeText.Quote(output)} would overwrite the input {SafeText.Terminal(input)}.");
    }

    /// <summary>The order of a column's levels, if its files store it as a factor.</summary>
    internal string[]? DeclaredLevels(string column)
    {
        if (CodingOf(column) is { Labels.Length: > 0 } coding)
            return coding.Labels;
        string[] levels = [.. _sources
            .SelectMany(source => source.DeclaredLevels(source.PositionsOf([new(column)])[0]) ?? []).Select(Accents.Compose).Distinct()];
        return levels.Length > 0 ? levels : null;
    }

    /// <summary>How a column with value labels is read; null for any other.</summary>
    internal Coding? CodingOf(string column) => LabellingOf(new(column))?.Coding;

    /// <summary>The same data, with value labels read as a fit read them.</summary>
    internal Table ReadAs(Func<string, Coding?> fitted) =>
        new((_sources, _warnings)) { _files = _files, _wantsValueLabels = _wantsValueLabels, _fitted = fitted };

    /// <summary>Opens data that can be read only once, by keeping a copy.</summary>
    internal static Table Read(Stream stream, ReadOptions? options, string name) =>
        new(TableSource.Open(ByteSource.Spool(name, stream.CopyTo), options ?? new()))
        {
            _wantsValueLabels = options?.ValueLabels ?? true,
        };

    /// <summary>Reads the requested columns of every row. A name that the table lacks is an error with a suggestion.</summary>
    internal Frame Load(IReadOnlyList<ColumnRequest> requests, int threads = 0, CancellationToken cancellation = default) =>
        Scan(requests, threads, cancellation).Load();

    /// <summary>
    /// The same rows as <see cref="Load"/>, in order, in at least one frame. A frame has at most <paramref name="maxRows"/> rows or
    /// <see cref="TableLimits.BlockRows"/>, whichever is more. A column has one type in all frames, but each frame has its own labels.
    /// The first enumeration takes an extra pass to settle the types, so keep the sequence to enumerate it again.
    /// </summary>
    internal IEnumerable<Frame> Stream(
        IReadOnlyList<ColumnRequest> requests, int maxRows, int threads = 0, CancellationToken cancellation = default) =>
        Scan(requests, threads, cancellation).Stream(maxRows);

    /// <summary>The reader behind <see cref="Stream"/>, for a caller that can use the pass that settles the types.</summary>
    internal TableScan Scan(IReadOnlyList<ColumnRequest> requests, int threads, CancellationToken cancellation) =>
        new(_sources, _warnings, requests, [.. requests.Select(LabellingOf)], threads, cancellation);

    /// <summary>It may take a pass over the rows, so it is kept. A column that is only copied is read without regard to any fit.</summary>
    private Labelling? LabellingOf(ColumnRequest request) => _fitted is null || request.Role == ColumnRole.Copied
        ? _ownLabellings.GetOrAdd(request.Name, column => Labelling.Of(_sources, column, _wantsValueLabels, null))
        : _fittedLabellings.GetOrAdd(request.Name, column => Labelling.Of(_sources, column, _wantsValueLabels, _fitted(column)));
}
