using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>
/// Adds up what the batches' eliminations leave for the outer columns. The matrix is too large for each batch to have its own, so batches
/// add to one, in the order of their numbers. The rows of U are long and would each touch the whole matrix. So many are collected first,
/// and the matrix is then updated one row at a time, while that row is in the cache.
/// </summary>
internal sealed class SchurSum(int size, int threads)
{
    /// <summary>The fewest and the most entries to collect. Between them, the collection takes less memory than the matrix.</summary>
    private const int LeastEntries = 1 << 12, MostEntries = 1 << 19;

    /// <summary>The rows of the matrix that a thread takes at once, and the entries that are worth starting threads for.</summary>
    private const int Stripe = 16, ThreadedEntries = 1 << 16;

    private readonly int capacity = (int)Math.Clamp((long)size * size / 16, LeastEntries, MostEntries);
    private readonly LowerTriangle matrix = new(size);
    private readonly Dictionary<int, NestedElimination> early = [];
    private readonly List<Entry> collected = [];
    private readonly Lock gate = new();
    private int[] order = [];
    private int due;

    /// <summary>How many batches have been given.</summary>
    public int Batches { get; private set; }

    /// <summary>Takes a batch's share, from any thread.</summary>
    public void Add(int index, NestedElimination share)
    {
        lock (gate)
        {
            (early[index], Batches) = (share, Batches + 1);
            for (; early.Remove(due, out NestedElimination? next); due++)
            {
                AddRows(next.Rows, next.Weights);
                Collect(next);
                if (collected.Count >= capacity)
                    Subtract();
            }
        }
    }

    public LowerTriangle Finish()
    {
        Subtract();
        return matrix;
    }

    [MethodImpl(Hot.Loop)]
    private void AddRows(SparseRows rows, double[] weights)
    {
        for (int i = 0; i < rows.Count; i++)
        {
            ReadOnlySpan<int> columns = rows.ColumnsOf(i);
            ReadOnlySpan<double> t = rows.Entries(i)[rows.Path..];
            for (int e = 0; e < columns.Length; e++)
            {
                Span<double> row = matrix.Row(columns[e]);
                double left = weights[i] * t[e];
                for (int f = 0; f <= e; f++)
                    row[columns[f]] += left * t[f];
            }
        }
    }

    [MethodImpl(Hot.Loop)]
    private void Collect(NestedElimination share)
    {
        for (int l = 0; l < share.Levels.Length; l++)
        {
            EliminatedLevel level = share.Levels[l];
            for (int u = 0; u < level.Count; u++)
            {
                ReadOnlySpan<int> columns = level.ColumnsOf(u);
                for (int a = 0; a < level.Own; a++)
                {
                    ReadOnlySpan<double> values = share.Row(l, u, a)[level.Path..];
                    for (int c = 0, first = collected.Count; c < columns.Length; c++)
                        collected.Add(new Entry(values[c], columns[c], first));
                }
            }
        }
    }

    [MethodImpl(Hot.Loop)]
    private void Subtract()
    {
        ReadOnlySpan<Entry> entries = CollectionsMarshal.AsSpan(collected);
        int[] ends = new int[size + 1];
        order = order.Length < entries.Length ? new int[collected.Capacity] : order;
        foreach (Entry entry in entries)
            ends[entry.Column + 1]++;
        for (int column = 0; column < size; column++)
            ends[column + 1] += ends[column];
        for (int e = 0; e < entries.Length; e++)
            order[ends[entries[e].Column]++] = e;
        Workers.For((size + Stripe - 1) / Stripe, entries.Length < ThreadedEntries ? 1 : threads, stripe =>
            SubtractFrom(stripe == 0 ? 0 : ends[stripe * Stripe - 1], ends[Math.Min((stripe + 1) * Stripe, size) - 1]));
        collected.Clear();
    }

    [MethodImpl(Hot.Loop)]
    private void SubtractFrom(int first, int end)
    {
        ReadOnlySpan<Entry> entries = CollectionsMarshal.AsSpan(collected);
        foreach (int e in order.AsSpan(first, end - first))
        {
            (double left, int column, int start) = entries[e];
            Span<double> row = matrix.Row(column);
            foreach (Entry right in entries[start..(e + 1)])
                row[right.Column] -= left * right.Value;
        }
    }

    /// <summary>An entry of a row of U, with the position of that row's first entry.</summary>
    private readonly record struct Entry(double Value, int Column, int First);
}
