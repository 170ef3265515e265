namespace GpuGlmm.Tables;

/// <summary>The requested columns of consecutive rows of a table, in memory.</summary>
internal sealed class Frame(
    IReadOnlyList<ColumnRequest> requests, IReadOnlyList<Column> columns, int rowCount, long firstRow, Func<long, string> locate)
{
    public IReadOnlyList<ColumnRequest> Requests { get; } = requests;

    /// <summary>One column for each of <see cref="Requests"/>.</summary>
    public IReadOnlyList<Column> Columns { get; } = columns;

    public int RowCount { get; } = rowCount;

    /// <summary>The position in the whole table, from 0, of this frame's first row.</summary>
    public long FirstRow { get; } = firstRow;

    /// <summary>The doubts about how the whole table was read.</summary>
    public IReadOnlyList<FitWarning> Warnings { get; init; } = [];

    public Column this[ColumnRequest request] => this[request.Name, request.Role];

    public Column this[string name, ColumnRole role = ColumnRole.Inferred]
    {
        get
        {
            for (int i = 0; i < Requests.Count; i++)
            {
                if (Requests[i].Role == role && Requests[i].Name == name)
                    return Columns[i];
            }
            throw new ArgumentException($"Column '{name}' was not requested as {role}.", nameof(name));
        }
    }

    public TextColumn Labels(string name) => (TextColumn)this[name, ColumnRole.Labels];

    /// <summary>The same rows with one column changed, in each role that it was loaded in.</summary>
    public Frame With(string name, Func<Column, Column> change) =>
        new(Requests, [.. Columns.Select((column, i) => Requests[i].Name == name ? change(column) : column)], RowCount, FirstRow, locate);

    /// <summary>Where a row of this frame came from, for a message: "line 12 of pupils.csv", or "row 11".</summary>
    public string Locate(int row) => locate(FirstRow + row);
}
