using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>
/// The entries of the posterior covariance Σ = H⁻¹ that lie in the blocks of a <see cref="NestedElimination"/>, from the root downwards.
/// The row of U for an effect a says that U_aa θ_a + U_a,rest × rest is standard normal and independent of the rest, so
/// <code>
/// Σ_a,rest = -U_a,rest Σ_rest,rest / U_aa        Σ_aa = (1 / U_aa - U_a,rest Σ_rest,a) / U_aa
/// </code>
/// </summary>
/// <param name="factor">The nested effects' rows of U.</param>
/// <param name="outer">The covariance of the first outer columns. The others are held fixed.</param>
internal sealed class NestedCovariance(NestedElimination factor, LowerTriangle outer)
{
    private readonly EliminatedLevel[] levels = factor.Levels;
    private readonly double[][] blocks = Array.ConvertAll(factor.Levels, level => Dense.Cleared(level.Length));

    /// <param name="factor">The nested effects' rows of U.</param>
    /// <param name="outer">The covariance of the first outer columns.</param>
    /// <param name="inheritedOnly">Whether to leave out the covariance that remains when the outer effects are known.</param>
    public static NestedCovariance Of(NestedElimination factor, LowerTriangle outer, bool inheritedOnly = false)
    {
        var covariance = new NestedCovariance(factor, outer);
        for (int l = factor.Levels.Length - 1; l >= 0; l--)
            covariance.Descend(l, inheritedOnly ? 0 : 1);
        return covariance;
    }

    /// <summary>The covariances of one effect on a unit's path with all those effects, and then with the unit's outer columns.</summary>
    [MethodImpl(Hot.Inline)]
    public Span<double> Row(int level, int unit, int effect) => levels[level].Row(blocks[level], unit, effect);

    /// <summary>Writes Σ t, the covariance of a row's η with each of its effects, and returns the variance of that η.</summary>
    [MethodImpl(Hot.Loop)]
    public double OfRow(int row, Span<double> covariances)
    {
        SparseRows rows = factor.Rows;
        ReadOnlySpan<double> t = rows.Entries(row);
        ReadOnlySpan<int> columns = rows.ColumnsOf(row), places = levels[0].Places.AsSpan(row * rows.Outer, rows.Outer);
        int path = rows.Path, free = Free(columns);
        covariances.Clear();
        AddOuterProduct(columns[..free], t[path..], covariances[path..]);
        for (int a = 0; a < path; a++)
        {
            ReadOnlySpan<double> own = Row(0, rows.Units[row], a);
            for (int k = 0; k < path; k++)
                covariances[a] += own[k] * t[k];
            for (int e = 0; e < free; e++)
            {
                covariances[a] += own[places[e]] * t[path + e];
                covariances[path + e] += own[places[e]] * t[a];
            }
        }

        double variance = 0;
        for (int k = 0; k < path + free; k++)
            variance += t[k] * covariances[k];
        return variance;
    }

    [MethodImpl(Hot.Loop)]
    private void Descend(int l, double noise)
    {
        EliminatedLevel level = levels[l];
        (int own, int path) = (level.Own, level.Path);
        for (int u = 0; u < level.Count; u++)
        {
            ReadOnlySpan<int> columns = level.ColumnsOf(u);
            int free = Free(columns);
            for (int b = own; b < path; b++)
            {
                Span<double> target = Row(l, u, b), inherited = Row(l + 1, level.Parent![u], b - own);
                for (int k = own; k < path + free; k++)
                    target[k] = inherited[k < path ? k - own : levels[l + 1].Places[level.Starts[u] + k - path]];
            }

            for (int a = own - 1; a >= 0; a--)
            {
                Span<double> row = factor.Row(l, u, a)[..(path + free)], target = Row(l, u, a)[..(path + free)];
                AddOuterProduct(columns[..free], row[path..], target[path..]);
                for (int b = a + 1; b < path; b++)
                {
                    Span<double> known = Row(l, u, b);
                    target[b] = Dense.Dot(row[(a + 1)..], known[(a + 1)..]);
                    for (int k = path; k < row.Length; k++)
                        target[k] += row[b] * known[k];
                }

                double scale = -1 / row[a], carried = 0;
                for (int k = a + 1; k < row.Length; k++)
                    carried += row[k] * (target[k] *= scale);
                target[a] = (noise / row[a] - carried) / row[a];
                for (int b = a + 1; b < path; b++)
                    Row(l, u, b)[a] = target[b];
            }
        }
    }

    /// <summary>How many of some rising columns are not held fixed.</summary>
    [MethodImpl(Hot.Inline)]
    private int Free(ReadOnlySpan<int> columns)
    {
        int count = columns.Length;
        while (count > 0 && columns[count - 1] >= outer.Size)
            count--;
        return count;
    }

    /// <summary>Adds the outer covariance among some columns, times a vector.</summary>
    [MethodImpl(Hot.Loop)]
    private void AddOuterProduct(ReadOnlySpan<int> columns, ReadOnlySpan<double> vector, Span<double> product)
    {
        for (int c = 0; c < columns.Length; c++)
        {
            ReadOnlySpan<double> row = outer.Row(columns[c]);
            double own = vector[c], sum = row[columns[c]] * own;
            for (int k = 0; k < c; k++)
            {
                double entry = row[columns[k]];
                sum += entry * vector[k];
                product[k] += entry * own;
            }

            product[c] += sum;
        }
    }
}
