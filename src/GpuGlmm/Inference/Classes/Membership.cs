using GpuGlmm.Backends;
using GpuGlmm.Estimation;
using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;
using GpuGlmm.Tables;

namespace GpuGlmm.Inference;

/// <summary>Each unit's posterior class probabilities: from the downward pass, and into the table of unit effects.</summary>
internal static class Membership
{
    /// <summary>Writes K probabilities for each unit of a batch, from the posterior means of θ.</summary>
    public static void Collect(LevelParameters level, double[] x, int[] ids, UnitMatrix mean, double[] target)
    {
        // Membership is linear in θ.
        double[][] map = Dense.Transpose([.. Enumerable.Range(0, mean.Rows).Select(d => level.Membership(x, Dense.Basis(mean.Rows, d)))]);
        double[] theta = new double[mean.Rows];
        for (int u = 0; u < ids.Length; u++)
        {
            for (int d = 0; d < theta.Length; d++)
                theta[d] = mean.Entry(d, 0, ids.Length)[u];
            for (int k = 0; k < map.Length; k++)
                target[ids[u] * map.Length + k] = Math.Clamp(Dense.Dot(map[k], theta), 0, 1);
        }
    }

    /// <summary>
    /// The likeliest class, counted from 1, and a column for each class that any level has. None for a fit without classes.
    /// </summary>
    public static IEnumerable<Column> Columns(GlmmFit fit, UnitEffects level, int[] units)
    {
        int most = fit.Random.Max(any => any.Classes.Count);
        Column Of(string title, bool present, Func<int, double> value) =>
            new NumericColumn(title, Array.ConvertAll(units, unit => present ? value(unit) : double.NaN));
        return most == 0 ? [] :
        [
            Of("latent.class", level.Classes > 0, unit => level.LikeliestClass(unit) + 1),
            .. Enumerable.Range(0, most).Select(k => Of($"prob.{k + 1}", k < level.Classes, unit => level.Membership(unit)[k])),
        ];
    }
}
