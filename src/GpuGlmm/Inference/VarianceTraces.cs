using System.Runtime.CompilerServices;
using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>The covariance of two columns of Z at one level.</summary>
internal readonly record struct CovarianceEntry(int Level, int Row, int Column);

/// <summary>
/// The covariance of η is linear in the levels' covariances, as Σ σ_a V_a. For a = (i, j) and b = (k, m), with S = Z'Z of a unit,
/// <code>
/// tr(V_a V_b) / 2 = Σ S_ik S_jm + S_im S_jk      over the units of the finer of the two levels
/// tr(V_a I) / 2 = Σ S_ij                         tr(I I) / 2 = rows / 2
/// </code>
/// Weights are left out, since only the layout of the rows matters.
/// </summary>
internal static class VarianceTraces
{
    /// <summary>The matrix of those traces for entries in order of level, and last for I, the rows' own variance.</summary>
    public static double[][] Of(FitProblem problem, CovarianceEntry[] entries)
    {
        DesignColumn[] z = problem.Spec.Shape.WithoutCrossed().Random;
        int n = entries.Length + 1, r = z.Length;
        double[] sums = problem.Executor.Sum(n * n, (_, _, batch, sums) =>
        {
            double[] products = UnitProducts(batch, z);
            for (int l = 0; l < batch.Levels.Length; l++)
            {
                if (l > 0)
                    products = SumByParent(products, batch.Levels[l - 1].Parent!, batch.Levels[l].Count, r * r);
                AddTraces(entries, l, products, r, sums);
            }
        });
        sums[^1] = problem.Size.Rows / 2.0;
        return Dense.Matrix(n, n, (a, b) => sums[Math.Min(a, b) * n + Math.Max(a, b)]);
    }

    /// <summary>S for each innermost unit.</summary>
    [MethodImpl(Hot.Loop)]
    private static double[] UnitProducts(Batch batch, DesignColumn[] z)
    {
        BatchLayout layout = batch.Layout;
        int r = z.Length;
        ReadOnlySpan<double> weights = batch.RowPlane(layout.Weight);
        double[] products = new double[layout.Units * r * r];
        for (int e = 0; e < r * r; e++)
        {
            ReadOnlySpan<double> left = batch.RowPlane(layout.ValuePlane(z[e / r].Value));
            ReadOnlySpan<double> right = batch.RowPlane(layout.ValuePlane(z[e % r].Value));
            for (int unit = 0; unit < layout.Units; unit++)
            {
                (int further, int beyond) = batch.FurtherSegments(unit);
                for (int segment = further - 1; segment < beyond; segment++)
                {
                    for ((int i, int end) = batch.Slots(segment < further ? unit : segment); i < end; i += layout.TileWidth)
                        products[unit * r * r + e] += weights[i] == 0 ? 0 : (left.IsEmpty ? 1 : left[i]) * (right.IsEmpty ? 1 : right[i]);
                }
            }
        }

        return products;
    }

    [MethodImpl(Hot.Loop)]
    private static double[] SumByParent(double[] children, int[] parent, int parents, int size)
    {
        double[] sums = new double[parents * size];
        for (int child = 0; child < parent.Length; child++)
        {
            for (int e = 0; e < size; e++)
                sums[parent[child] * size + e] += children[child * size + e];
        }

        return sums;
    }

    [MethodImpl(Hot.Loop)]
    private static void AddTraces(CovarianceEntry[] entries, int level, double[] products, int r, Span<double> sums)
    {
        int n = entries.Length + 1;
        for (int first = 0; first < products.Length; first += r * r)
        {
            ReadOnlySpan<double> s = products.AsSpan(first, r * r);
            for (int a = 0; a < entries.Length; a++)
            {
                (int own, int i, int j) = entries[a];
                if (own != level)
                    continue;
                sums[a * n + n - 1] += s[i * r + j];
                for (int b = a; b < entries.Length; b++)
                {
                    (_, int k, int m) = entries[b];
                    sums[a * n + b] += s[i * r + k] * s[j * r + m] + s[i * r + m] * s[j * r + k];
                }
            }
        }
    }
}
