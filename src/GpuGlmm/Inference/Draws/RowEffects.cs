using GpuGlmm.Design;

namespace GpuGlmm.Inference;

/// <summary>Rows laid out so that their linear predictors can be formed again and again, with other unit effects each time.</summary>
/// <param name="Fixed">Each row's linear predictor with every level at its mean.</param>
/// <param name="Unit">For each level, each row's unit.</param>
/// <param name="Z">For each level and each of its effects, that effect's column.</param>
internal sealed record RowEffects(double[] Fixed, int[][] Unit, double[][][] Z)
{
    public static RowEffects Of(FittedModel model, ModelRows rows)
    {
        LevelSpec[] levels = model.Spec.Levels;
        var all = new RowEffects(
            new double[rows.Count], Array.ConvertAll(levels, _ => new int[rows.Count]),
            Array.ConvertAll(levels, level => Array.ConvertAll(level.Terms, _ => new double[rows.Count])));
        var row = new LinearRow(model, null);
        int[] units = new int[levels.Length];
        for (int i = 0; i < rows.Count; i++)
        {
            row.Load(rows, i);
            row.AddMeans();
            rows.Path(i, units);
            all.Fixed[i] = row.Eta;
            for (int l = 0; l < levels.Length; l++)
            {
                all.Unit[l][i] = units[l];
                for (int j = 0; j < all.Z[l].Length; j++)
                    all.Z[l][j][i] = row.Z(l)[j];
            }
        }

        return all;
    }

    /// <summary>Each row's linear predictor, given each level's effects, unit after unit.</summary>
    public double[] Predictors(double[][] effects)
    {
        double[] eta = [.. Fixed];
        for (int l = 0; l < effects.Length; l++)
            Add(l, effects[l], eta);
        return eta;
    }

    /// <summary>Adds z'b at one level to each row.</summary>
    public void Add(int level, double[] effects, double[] eta)
    {
        (int[] unit, int q) = (Unit[level], Z[level].Length);
        for (int j = 0; j < q; j++)
        {
            double[] z = Z[level][j];
            for (int i = 0; i < eta.Length; i++)
                eta[i] += z[i] * effects[unit[i] * q + j];
        }
    }
}
