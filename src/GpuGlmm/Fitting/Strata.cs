using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Numerics;
using GpuGlmm.Tables;

namespace GpuGlmm.Fitting;

/// <summary>
/// The strata that the clusters were sampled from. Only the variation of the clusters' scores s within a stratum is sampling error, so
/// with n clusters in a stratum and t the total of their scores, the filling of the sandwich is
/// <code>
/// Σ_strata n / (n - 1) × (Σ s s' - t t' / n)
/// </code>
/// </summary>
/// <param name="rows">The data.</param>
/// <param name="column">The column of the strata.</param>
/// <param name="sizes">The number of clusters in each stratum.</param>
internal sealed class Strata(IFitRows rows, string column, Dictionary<string, long> sizes)
{
    public int Count => sizes.Count;

    /// <summary>Counts the clusters, and refuses strata that give no variance.</summary>
    public static Strata Of(IFitRows rows, string column)
    {
        Dictionary<string, long> sizes = rows.Summarise(
            (design, frame) => Split(design, frame, column).ToDictionary(one => one.Label, one => Clusters(one.Rows)),
            (a, b) => Merge(a, b, (x, y) => x + y));
        string[] lonely = [.. sizes.Keys.Where(label => sizes[label] == 1).Order(StringComparer.Ordinal)];
        return lonely.Length == 0 ? new Strata(rows, column, sizes) : throw new GlmmException(
            $"A stratum needs two clusters for a variance, but these of {column} have one: {Factors.List(lonely)}. "
            + "Merge each with a similar stratum.");
    }

    public double[][] ScoreProducts(Estimate estimate, CancellationToken cancellation)
    {
        int n = estimate.X.Length;
        Sums Of(ModelDesign design, Frame frame)
        {
            var sums = new Sums(Dense.Zeros(n), []);
            foreach ((string label, ModelRows part) in Split(design, frame, column))
            {
                FitProblem whole = estimate.Problem;
                var work = new Workload(part, whole.Spec.Shape, whole.Parameters.Family, RowsApart: true);
                using Executor executor = CpuBackend.Open(work, whole.Options.ThreadCount, cancellation);
                QuadratureObjective rule = estimate.RuleOn(whole.On(executor) with { Prior = null });
                sums.Totals[label] = rule.Evaluate([estimate.X], move: true)[0].Gradient;
                double correction = sizes[label] / (sizes[label] - 1.0);
                sums = sums with { Products = Add(sums.Products, rule.ClusterScoreProducts(estimate.X), correction) };
            }

            return sums;
        }

        (double[][] products, Dictionary<string, double[]> totals) = rows.Summarise(
            Of, (a, b) => new Sums(Add(a.Products, b.Products, 1), Merge(a.Totals, b.Totals, (x, y) => Dense.Add(x, y))));
        foreach ((string label, double[] total) in totals.OrderBy(one => one.Key, StringComparer.Ordinal))
            products = [.. products.Select((row, i) => Dense.Add(row, total, -total[i] / (sizes[label] - 1)))];
        return products;
    }

    private static long Clusters(ModelRows part) => part.Levels is [.., var outermost] ? outermost.Count : part.Count;

    private static double[][] Add(double[][] a, double[][] b, double scale) => [.. a.Select((row, i) => Dense.Add(row, b[i], scale))];

    private static Dictionary<string, T> Merge<T>(Dictionary<string, T> a, Dictionary<string, T> b, Func<T, T, T> add) =>
        a.Concat(b).GroupBy(one => one.Key, one => one.Value).ToDictionary(both => both.Key, both => both.Aggregate(add));

    /// <summary>The rows of each stratum in a part of whole clusters.</summary>
    private static IEnumerable<(string Label, ModelRows Rows)> Split(ModelDesign design, Frame frame, string column)
    {
        TextColumn strata = frame.Labels(column);
        int[] codes = design.Selection.Take(strata.Codes), units = new int[design.Rows.Levels.Length];
        int[] firstRows = new int[design.Rows.Levels is [.., var outermost] ? outermost.Count : 0];
        Array.Fill(firstRows, -1);
        string Location(int row) => frame.Locate(design.Selection.InputRow(row));
        for (int i = 0; i < codes.Length; i++)
        {
            if (codes[i] == TextColumn.Missing)
                throw new GlmmException($"The stratum in {column} is missing in {Location(i)}. Fill it in, or remove such rows.");
            if (units.Length == 0)
                continue;
            design.Rows.Path(i, units);
            int first = firstRows[units[^1]] < 0 ? firstRows[units[^1]] = i : firstRows[units[^1]];
            if (codes[first] != codes[i])
            {
                string group = design.Spec.Levels[^1].Group;
                throw new GlmmException($"A cluster lies in one stratum, but the same {group} has different values of {column} in "
                    + $"{Location(first)} and {Location(i)}. If clusters are numbered within strata, group by {column}:{group}.");
            }
        }

        return Enumerable.Range(0, codes.Length).GroupBy(i => codes[i]).Select(one => (strata.Labels[one.Key], design.Rows.Take([.. one])));
    }

    /// <param name="Products">Σ n / (n - 1) × Σ s s'.</param>
    /// <param name="Totals">Each stratum's t.</param>
    internal sealed record Sums(double[][] Products, Dictionary<string, double[]> Totals);
}
