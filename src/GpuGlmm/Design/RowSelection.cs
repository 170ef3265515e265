using GpuGlmm.Formulas;
using GpuGlmm.Tables;

namespace GpuGlmm.Design;

/// <summary>How many rows were dropped because a column, or a cut() of one, has no value. A row may count under several.</summary>
internal sealed record MissingCount(string Column, long Rows);

/// <summary>The rows of a table that are kept, in the table's order, and why the others are not.</summary>
internal sealed class RowSelection
{
    private readonly int[]? kept;

    private RowSelection(int inputCount, int[]? kept, MissingCount[] missing, int uninformative) =>
        (InputCount, this.kept, Missing, Uninformative) = (inputCount, kept, missing, uninformative);

    public int InputCount { get; }

    public int Count => kept?.Length ?? InputCount;

    /// <summary>The columns that have missing values.</summary>
    public MissingCount[] Missing { get; }

    /// <summary>How many rows were dropped for missing values.</summary>
    public int Incomplete => InputCount - Count - Uninformative;

    /// <summary>How many complete rows were dropped for having no trials, no weight or no exposure.</summary>
    public int Uninformative { get; }

    /// <summary>The position in the input of a kept row.</summary>
    public int InputRow(int row) => kept is null ? row : kept[row];

    public static RowSelection All(int count) => new(count, null, [], 0);

    public static RowSelection Complete(ColumnSource source, FrameRequest request)
    {
        var (dropped, causes) = new MissingRows(source, request).Find();
        var all = All(source.RowCount);
        return dropped is null ? all : new RowSelection(source.RowCount, all.Remaining(dropped), causes, 0);
    }

    public RowSelection Without(bool[] uninformative)
    {
        int[] remaining = Remaining(uninformative);
        return new RowSelection(InputCount, remaining, Missing, Count - remaining.Length);
    }

    public T[] Take<T>(T[] values) where T : unmanaged
    {
        if (kept is null)
            return values;
        var taken = LargeArray.Of<T>(kept.Length);
        for (int i = 0; i < taken.Length; i++)
            taken[i] = values[kept[i]];
        return taken;
    }

    private int[] Remaining(bool[] dropped)
    {
        var remaining = new int[dropped.AsSpan().Count(false)];
        for (int row = 0, next = 0; row < dropped.Length; row++)
        {
            if (!dropped[row])
                remaining[next++] = InputRow(row);
        }
        return remaining;
    }
}
