using System.Numerics.Tensors;

namespace GpuGlmm.Tests.Support;

/// <summary>One row, as <see cref="Lattice"/> sees it.</summary>
/// <param name="Log">Its log density, as a function of the sum of its random effects.</param>
/// <param name="Weight">About its curvature in that sum, at most: its count, or a quarter of its trials.</param>
/// <param name="Unit">Its group.</param>
/// <param name="Item">Its item, in a chain.</param>
internal sealed record LatticeRow(Func<double, double> Log, double Weight, int Unit, int Item);

/// <summary>
/// Log-likelihoods with random intercepts, as trapezoid sums over evenly spaced effects. It shares no code with the product. Unlike
/// <see cref="BruteForce"/> it is quick with any number of peaks, and it can integrate crossed effects that form a chain.
/// </summary>
internal static class Lattice
{
    /// <summary>
    /// Points one posterior SD apart sum a normal peak to nine digits. The edge of a count's zero needs the second spacing.
    /// </summary>
    private const double Spacing = 0.9, WidestSpacing = 0.4;

    /// <summary>A lattice reaches this many SDs of the prior. Below, it goes on to the second effect, where no count is likely.</summary>
    private const double Reach = 7, Lowest = -10;

    /// <summary>An item's effects are left out where its own rows and its prior make them this much less likely than the best.</summary>
    private const double Fall = 22;

    /// <summary>The log-likelihood of (1 | unit).</summary>
    public static double Intercepts(IEnumerable<LatticeRow> rows, double sd) => rows.GroupBy(row => row.Unit).Sum(unit =>
    {
        LatticeRow[] own = [.. unit];
        return LogSum([.. Points(sd, own.Sum(row => row.Weight), Lowest).Select(point => point.LogWeight + Log(own, point.Effect))]);
    });

    /// <summary>
    /// The log-likelihood of (1 | unit) + (1 | item), where every unit meets two neighbouring items and no others. The items' effects then
    /// form a Markov chain, and the likelihood is a product of transfer matrices.
    /// </summary>
    public static double Chain(LatticeRow[] rows, double unitSd, double itemSd)
    {
        Point[][] items = [.. rows.GroupBy(row => row.Item).OrderBy(item => item.Key).Select(item => Likely([.. item], unitSd, itemSd))];
        ILookup<int, LatticeRow[]> links = rows.GroupBy(row => row.Unit, (_, unit) => unit.ToArray())
            .ToLookup(unit => unit.Min(row => row.Item));
        double[] forward = Array.ConvertAll(items[0], point => point.LogWeight);
        for (int item = 0; item + 1 < items.Length; item++)
        {
            double[][] transfer = Array.ConvertAll(items[item + 1], _ => (double[])[.. forward]);
            foreach (LatticeRow[] unit in links[item])
                AddUnit(transfer, unit, unitSd, item, items);
            forward = [.. items[item + 1].Select((point, b) => point.LogWeight + LogSum(transfer[b]))];
        }

        return LogSum(forward);
    }

    /// <summary>Adds a unit's log-likelihood to a matrix that has a row for each effect of its second item.</summary>
    private static void AddUnit(double[][] transfer, LatticeRow[] unit, double sd, int item, Point[][] items)
    {
        Point[] own = Points(sd, unit.Sum(row => row.Weight), 0);
        (double Top, double[] Heights)[] Table(int of) => Array.ConvertAll(items[of], point =>
        {
            LatticeRow[] cell = Array.FindAll(unit, row => row.Item == of);
            double[] logs = Array.ConvertAll(own, inner => inner.LogWeight / 2 + Log(cell, point.Effect + inner.Effect));
            double top = logs.Max();
            return (top, Array.ConvertAll(logs, log => Math.Exp(log - top)));
        });
        var (first, second) = (Table(item), Table(item + 1));
        for (int b = 0; b < second.Length; b++)
        {
            for (int a = 0; a < first.Length; a++)
                transfer[b][a] += first[a].Top + second[b].Top + Math.Log(TensorPrimitives.Dot(first[a].Heights, second[b].Heights));
        }
    }

    /// <summary>The points for an item, without those that are too unlikely to matter.</summary>
    private static Point[] Likely(LatticeRow[] item, double unitSd, double itemSd)
    {
        LatticeRow[][] cells = [.. item.GroupBy(row => row.Unit, (_, cell) => cell.ToArray())];
        Point[] points = Points(itemSd, item.Sum(row => row.Weight), Lowest);

        // Each cell's effect is put at its best, which overstates the tails, so that no point that matters is lost.
        double[] units = [.. Enumerable.Range(-12, 25).Select(k => k / 2.0)];
        double[] heights = Array.ConvertAll(points, point =>
            point.LogWeight + cells.Sum(cell => units.Max(z => Log(cell, point.Effect + unitSd * z) - z * z / 4)));
        double least = heights.Max() - Fall;
        return points[Array.FindIndex(heights, height => height > least)..(Array.FindLastIndex(heights, height => height > least) + 1)];
    }

    private static Point[] Points(double sd, double curvature, double lowest)
    {
        sd = Math.Max(Math.Abs(sd), 1e-9);
        double step = Math.Min(Spacing / Math.Sqrt(curvature + 1 / (sd * sd)), WidestSpacing);
        int above = (int)Math.Ceiling(Reach * sd / step), below = Math.Clamp((int)Math.Min(-lowest / step, 1e6), above, 3 * above);
        double logHeight = Math.Log(step / sd / Math.Sqrt(2 * Math.PI));
        Point At(int k) => new(k * step, logHeight - Math.Pow(k * step / sd, 2) / 2);
        return [.. Enumerable.Range(-below, below + above + 1).Select(At)];
    }

    private static double Log(LatticeRow[] rows, double effect)
    {
        double sum = 0;
        foreach (LatticeRow row in rows)
            sum += row.Log(effect);
        return sum;
    }

    private static double LogSum(double[] logs) =>
        logs.Max() is var top && double.IsFinite(top) ? top + Math.Log(logs.Sum(log => Math.Exp(log - top))) : top;

    private readonly record struct Point(double Effect, double LogWeight);
}
