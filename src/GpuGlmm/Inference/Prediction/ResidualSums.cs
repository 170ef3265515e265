using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Inference;

/// <summary>Rows with about the same fixed part of the linear predictor.</summary>
/// <param name="Weight">Their weight, trials included.</param>
/// <param name="Eta">Their mean fixed part, on the user's scale.</param>
/// <param name="Residual">Their mean residual.</param>
/// <param name="Se">That mean's standard error, if the model is right.</param>
internal sealed record ResidualBin(double Weight, double Eta, double Residual, double Se);

/// <summary>
/// The sums behind the checks of a fit's residuals, which add up over parts of the data.
/// <code>
/// dispersion ratio = Σ Pearson² / (rows - p - Σ h)      h = trials × (dμ/dη)² / variance × Var(η | y)
/// </code>
/// h is a row's leverage on its own units' effects. Binned residuals are y - E[μ | data] against the fixed part of η. Their mean is zero
/// at any covariates, whereas against conditional predictions they would show a false trend, because the effects are shrunk.
/// A bin's variance is that of its residuals, but for counts at least the family's variance × (1 - 2h), which is a lower bound to first
/// order. Without that floor, a bin of rare events that happens to hold none would seem to be known almost exactly.
/// </summary>
internal sealed class ResidualSums
{
    /// <summary>As many bins as a plot can show, merged from cells that are far finer, so that parts of the data can be added.</summary>
    private const int MostBins = 40, CellsPerScale = 1024;

    /// <summary>For each narrow cell of η, the sums of w, w η, w r, w (trials × r²), and w × the floor of trials × r².</summary>
    private readonly Dictionary<double, double[]> cells = [];
    private double pearson, df;
    private bool counted;

    /// <param name="fit">The fit.</param>
    /// <param name="part">Rows that it was fitted to.</param>
    /// <param name="posteriors">The posteriors of the part's units.</param>
    /// <param name="scale">About the spread of η; the same for every part.</param>
    public static ResidualSums Of(GlmmFit fit, ModelDesign part, UnitPosteriors[] posteriors, double scale)
    {
        (FamilyModel family, ModelRows rows, var sums) = (fit.Family.Model, part.Rows, new ResidualSums());
        var row = new LinearRow(fit.Model, posteriors);
        var means = new RowMeans(family, fit.Model, row);
        double[] thresholds = means.Thresholds;
        double UpTo(int c) => c < 0 ? 0 : c == thresholds.Length ? 1 : family.MeanOver(thresholds[c] - row.Eta, row.Spread).Mean;
        int[] units = new int[rows.Levels.Length + rows.Crossed.Length];
        for (int i = 0; i < rows.Count; i++)
        {
            double y = rows.Response[i], trials = rows.Trials?[i] ?? 1, weight = (rows.Weight?[i] ?? 1) * rows.Path(i, units);
            row.Load(rows, i);
            row.AddMeans();
            double eta = row.Eta;
            row.AddUnits(units);
            RowDistribution response = means.Distribution;
            double residual = thresholds.Length > 0
                ? Residuals.Ordered(UpTo((int)y - 1), UpTo((int)y))
                : y - response.MeanOver(row.Eta, row.Spread).Mean;
            double mass = weight * trials, floor = 0;
            if (family.Response is ResponseKind.Count or ResponseKind.Binomial)
            {
                Average<double> average = response.MeanOver(row.Eta, 0);
                (double mean, double slope) = (average.Mean, average.Slope);
                double variance = trials * response.Variance(row.Eta, mean, trials),
                    leverage = variance > 0 ? trials * slope * slope / variance * row.Spread : 0;
                floor = variance * Math.Max(1 - 2 * leverage, 0);
                sums.pearson += weight * Math.Pow(Residuals.Pearson(response, y, row.Eta, mean, trials), 2);
                sums.df += weight * (1 - leverage);
                sums.counted |= family.Response == ResponseKind.Count || trials > 1;
            }

            sums.Add(
                Math.Round(eta / scale * CellsPerScale),
                [mass, mass * eta, mass * residual, mass * trials * residual * residual, mass * floor]);
        }

        return sums;
    }

    public ResidualSums Merge(ResidualSums other)
    {
        var both = new ResidualSums { pearson = pearson + other.pearson, df = df + other.df, counted = counted || other.counted };
        foreach ((double key, double[] cell) in cells.Concat(other.cells))
            both.Add(key, cell);
        return both;
    }

    /// <summary>Null unless the response is a count or has several trials: no other can be overdispersed.</summary>
    public Overdispersion? Overdispersion(int fixedEffects) =>
        counted && df - fixedEffects >= 1 && double.IsFinite(pearson) ? new Overdispersion(pearson, df - fixedEffects) : null;

    /// <summary>Bins of about equal weight, in the order of η.</summary>
    /// <param name="rows">The rows in the fit.</param>
    /// <param name="shift">The user's η less the internal one.</param>
    public ResidualBin[] Bins(long rows, double shift)
    {
        double total = cells.Values.Sum(cell => cell[0]), count = Math.Clamp(Math.Floor(Math.Sqrt(rows)), 1, MostBins), before = 0;
        var bins = new ResidualSums();
        foreach ((_, double[] cell) in cells.OrderBy(cell => cell.Key))
        {
            bins.Add(Math.Floor((before + cell[0] / 2) / total * count), cell);
            before += cell[0];
        }

        return [.. bins.cells.OrderBy(bin => bin.Key).Select(bin => bin.Value).Select(sum =>
            new ResidualBin(sum[0], sum[1] / sum[0] + shift, sum[2] / sum[0], Math.Sqrt(Math.Max(sum[3], sum[4])) / sum[0]))];
    }

    private void Add(double key, ReadOnlySpan<double> terms)
    {
        if (!cells.TryGetValue(key, out double[]? cell))
            cells[key] = cell = new double[terms.Length];
        for (int i = 0; i < cell.Length; i++)
            cell[i] += terms[i];
    }
}
