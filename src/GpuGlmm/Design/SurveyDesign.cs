namespace GpuGlmm.Design;

/// <summary>How the sample was drawn, beyond the names of its weights.</summary>
/// <param name="RowsSampled">Whether the rows' weights are sampling weights, as opposed to frequencies.</param>
/// <param name="Scaling">How the weights below the outermost level are scaled.</param>
/// <param name="Strata">The column of the clusters' strata.</param>
internal sealed record SurveyDesign(bool RowsSampled, WeightScaling Scaling, string? Strata)
{
    /// <summary>The rows with the weights of the rows, and of each inner level, scaled within their parents.</summary>
    public ModelRows Scale(ModelRows rows) => Scaling == WeightScaling.None || rows.Unit is null ? rows : rows with
    {
        Weight = RowsSampled ? Scale(rows.Weight, rows.Unit, rows.Levels[0].Count) : rows.Weight,
        Levels = [.. rows.Levels.Select((level, l) =>
            level.Parent is null ? level : level with { Weight = Scale(level.Weight, level.Parent, rows.Levels[l + 1].Count) })],
    };

    /// <summary>A parent's weights come to sum to n, their number, or else to (Σw)² / Σw², their effective number.</summary>
    private double[]? Scale(double[]? weights, int[] parent, int parents)
    {
        if (weights is null)
            return null;
        double[] above = new double[parents], below = new double[parents];
        for (int i = 0; i < weights.Length; i++)
        {
            double term = Scaling == WeightScaling.Size ? 1 : weights[i];
            above[parent[i]] += term;
            below[parent[i]] += term * weights[i];
        }

        return [.. weights.Select((weight, i) => weight * above[parent[i]] / below[parent[i]])];
    }
}
