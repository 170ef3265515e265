using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>
/// A batch's part of the factor U'U of the joint curvature H = I + Σ w t t': the rows of U that belong to nested effects. They are found
/// from the leaves upwards, and no entry is filled in outside the blocks of <see cref="EliminatedLevel"/>. What they leave for the outer
/// columns is Σ w t t' less the outer product of each such row with itself. See docs/methods/crossed-effects.md.
/// </summary>
internal sealed class NestedElimination(SparseRows rows, double[] weights, EliminatedLevel[] levels)
{
    /// <summary>Each level's blocks. A unit's first rows are those of U, and only upper triangles are kept.</summary>
    private readonly double[][] blocks = Array.ConvertAll(levels, level => Dense.Cleared(level.Length));

    public SparseRows Rows => rows;

    /// <summary>Each row's w.</summary>
    public double[] Weights => weights;

    public EliminatedLevel[] Levels => levels;

    /// <summary>The log determinant of the nested effects' block of H; NaN if that is not positive definite.</summary>
    public double LogDeterminant { get; private set; }

    /// <param name="rows">The rows.</param>
    /// <param name="weights">Their weights.</param>
    /// <param name="outer">The number of outer columns in the model.</param>
    public static NestedElimination Of(SparseRows rows, double[] weights, int outer)
    {
        var levels = new EliminatedLevel[rows.Dimensions.Length];
        int[] starts = new int[rows.Count + 1];
        for (int row = 0; row < rows.Count; row++)
            starts[row + 1] = starts[row] + rows.Outer;
        for (int l = 0, path = rows.Path; l < levels.Length; path -= rows.Dimensions[l++])
        {
            var members =
                l == 0 ? (rows.Units, starts, rows.Columns) : (levels[l - 1].Parent!, levels[l - 1].Starts, levels[l - 1].Columns);
            levels[l] = EliminatedLevel.Of(rows.Dimensions[l], path, rows.Batch.Levels[l], members, outer);
        }

        var elimination = new NestedElimination(rows, weights, levels);
        elimination.AddRows();
        for (int l = 0; l < levels.Length; l++)
            elimination.Eliminate(l);
        return elimination;
    }

    /// <summary>The row of U for one of a unit's own effects.</summary>
    [MethodImpl(Hot.Inline)]
    public Span<double> Row(int level, int unit, int effect) => levels[level].Row(blocks[level], unit, effect);

    /// <summary>Solves U'f = Σ t × value for the nested effects, and adds to <paramref name="outer"/> the side that then remains.</summary>
    /// <returns>For each level, f at the start of each unit's path.</returns>
    [MethodImpl(Hot.Loop)]
    public double[][] Forward(double[] values, Span<double> outer)
    {
        double[][] sides = Zeros();
        rows.AddOuter(values, outer);
        for (int row = 0; row < rows.Count; row++)
        {
            for (int k = 0; k < rows.Path; k++)
                sides[0][rows.Units[row] * rows.Path + k] += values[row] * rows.Entries(row)[k];
        }

        for (int l = 0; l < levels.Length; l++)
        {
            (int own, int path) = (levels[l].Own, levels[l].Path);
            for (int u = 0; u < levels[l].Count; u++)
            {
                Span<double> side = sides[l].AsSpan(u * path, path);
                ReadOnlySpan<int> columns = levels[l].ColumnsOf(u);
                for (int a = 0; a < own; a++)
                {
                    ReadOnlySpan<double> row = Row(l, u, a);
                    side[a] /= row[a];
                    for (int k = a + 1; k < path; k++)
                        side[k] -= row[k] * side[a];
                    for (int c = 0; c < columns.Length && columns[c] < outer.Length; c++)
                        outer[columns[c]] -= row[path + c] * side[a];
                }

                for (int k = own; k < path; k++)
                    sides[l + 1][levels[l].Parent![u] * (path - own) + k - own] += side[k];
            }
        }

        return sides;
    }

    /// <summary>Solves U y = f for the nested effects, given y in the first outer columns and zero in the others.</summary>
    /// <param name="solved">f as <see cref="Forward"/> returns it, which is overwritten; null for zero.</param>
    /// <param name="outer">The outer part of y.</param>
    /// <returns>For each level, y over each unit's path.</returns>
    [MethodImpl(Hot.Loop)]
    public double[][] Backward(double[][]? solved, ReadOnlySpan<double> outer)
    {
        solved ??= Zeros();
        for (int l = levels.Length - 1; l >= 0; l--)
        {
            (int own, int path) = (levels[l].Own, levels[l].Path);
            for (int u = 0; u < levels[l].Count; u++)
            {
                Span<double> y = solved[l].AsSpan(u * path, path);
                ReadOnlySpan<int> columns = levels[l].ColumnsOf(u);
                for (int k = own; k < path; k++)
                    y[k] = solved[l + 1][levels[l].Parent![u] * (path - own) + k - own];
                for (int a = own - 1; a >= 0; a--)
                {
                    ReadOnlySpan<double> row = Row(l, u, a);
                    for (int k = a + 1; k < path; k++)
                        y[a] -= row[k] * y[k];
                    for (int c = 0; c < columns.Length && columns[c] < outer.Length; c++)
                        y[a] -= row[path + c] * outer[columns[c]];
                    y[a] /= row[a];
                }
            }
        }

        return solved;
    }

    private double[][] Zeros() => Array.ConvertAll(levels, level => new double[level.Count * level.Path]);

    [MethodImpl(Hot.Loop)]
    private void AddRows()
    {
        int path = rows.Path, outer = rows.Outer;
        for (int row = 0; row < rows.Count; row++)
        {
            ReadOnlySpan<double> t = rows.Entries(row);
            ReadOnlySpan<int> places = levels[0].Places.AsSpan(row * outer, outer);
            for (int a = 0; a < path; a++)
            {
                Span<double> target = Row(0, rows.Units[row], a);
                double left = weights[row] * t[a];
                for (int k = a; k < path; k++)
                    target[k] += left * t[k];
                for (int e = 0; e < places.Length; e++)
                    target[places[e]] += left * t[path + e];
            }
        }
    }

    /// <summary>Turns each unit's own rows into rows of U, and adds what remains of its other rows to its parent's.</summary>
    [MethodImpl(Hot.Loop)]
    private void Eliminate(int l)
    {
        EliminatedLevel level = levels[l];
        (int own, int path) = (level.Own, level.Path);
        for (int u = 0; u < level.Count; u++)
        {
            for (int a = 0; a < own; a++)
            {
                Span<double> row = Row(l, u, a);
                row[a] += 1;
                LogDeterminant += Math.Log(row[a]);
                double scale = 1 / Math.Sqrt(row[a]);
                for (int k = a; k < row.Length; k++)
                    row[k] *= scale;
                for (int b = a + 1; b < path; b++)
                {
                    Span<double> later = Row(l, u, b);
                    for (int k = b; k < row.Length; k++)
                        later[k] -= row[b] * row[k];
                }
            }

            for (int b = own; b < path; b++)
            {
                Span<double> rest = Row(l, u, b), target = Row(l + 1, level.Parent![u], b - own);
                for (int k = b; k < rest.Length; k++)
                    target[k < path ? k - own : levels[l + 1].Places[level.Starts[u] + k - path]] += rest[k];
            }
        }
    }
}
