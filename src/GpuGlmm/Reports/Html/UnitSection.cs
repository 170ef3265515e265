using GpuGlmm.Design;
using GpuGlmm.Inference;
using GpuGlmm.Numerics;
using MathNet.Numerics.Distributions;
using static GpuGlmm.Reports.Html.Blocks;
using static GpuGlmm.Reports.TextTable;

namespace GpuGlmm.Reports.Html;

/// <summary>
/// A caterpillar and a Q-Q plot for each effect of each level. Posterior means are shrunk, and more so in small units, so the Q-Q plot
/// divides each by its own SD over repeated samples:
/// <code>
/// Var(E[b | y]) = σ² - E[Var(b | y)] ≈ σ² - Var(b | y)
/// </code>
/// For a linear model that is exact at known parameters, and the quotients are standard normal.
/// </summary>
internal static class UnitSection
{
    /// <summary>A unit whose rows remove less than this share of σ² says too little to be standardised.</summary>
    private const double LeastReliability = 1e-6;

    public static Markup Write(GlmmFit fit)
    {
        if (fit.Posteriors is null)
            return Absent("This fit holds no unit effects, so there are no caterpillar or Q-Q plots. "
                + $"Refit {OptionName.WithEffects.BothWays()}.");
        return $"{fit.Random.Zip(fit.Effects()).Reverse().SelectMany(level =>
            level.First.Sds.Select((_, term) => Effect(fit, level.First, level.Second, term)))}";
    }

    private static Markup Effect(GlmmFit fit, RandomLevel level, UnitEffects units, int term)
    {
        string name = $"{(units.Terms[term] == MatrixLayout.Intercept ? "Intercept" : "Effect of " + units.Terms[term])} by {level.Group}";
        Markup plots = level.Sds[term].Estimate is > 0 and double sd
            ? Pair(
                Means(fit, units, term, name),
                level.Classes.Count > 0 ? Classes(level, term, name) : Normality(fit, units, term, sd, name))
            : Absent("Its SD is estimated as zero, so every unit's effect is zero and there is nothing to plot.");
        return $"<h3>{name} <small>{Count(level.Units)} units</small></h3>{plots}";
    }

    private static string Label(UnitEffects units, int unit) => string.Join(':', units.Labels(unit));

    private static Markup Means(GlmmFit fit, UnitEffects units, int term, string name)
    {
        double z = ChiSquare.NormalBound(fit.ConfidenceLevel);
        Coefficient Describe(int unit) =>
            Wald.Interval(QuantityKind.Location, new Coefficient(Label(units, unit), units.Mean(unit, term), units.Sd(unit, term)), z);
        return Caterpillar.Figure(
            $"Caterpillar plot: {name}", SummaryReport.OnScale(fit, "Effect"),
            new Ranking(units.Count, unit => units.Mean(unit, term)), Describe,
            $"Each unit's departure from the average: its posterior mean ± {Fixed(z, 2)} posterior SDs. "
            + "Units whose intervals overlap widely cannot be ranked.", _ => true);
    }

    private static Markup Normality(GlmmFit fit, UnitEffects units, int term, double sd, string name)
    {
        double Standardised(int unit) => 1 - Math.Pow(units.Sd(unit, term) / sd, 2) is > LeastReliability and double reliability
            ? units.Mean(unit, term) / (sd * Math.Sqrt(reliability)) : double.NaN;
        var ranking = new Ranking(units.Count, Standardised);
        int count = ranking.Count;
        if (count < 2)
            return Absent("The rows say too little about single units for a Q-Q plot.");
        double Probability(int rank) => (rank + 0.5) / count;
        double Expected(int rank) => Normal.InvCDF(0, 1, Probability(rank));
        int[] ranks = Ranking.Thin(count, share => Normal.CDF(0, 1, (1 - 2 * share) * Expected(0)));

        // The large-sample SD of a normal order statistic.
        double Spread(int rank) => Math.Sqrt(Probability(rank) * (1 - Probability(rank)) / count) / Normal.PDF(0, 1, Expected(rank));
        bool normal = fit.Family.Model.Response == Kernels.Families.ResponseKind.Real;
        (double X, double Low, double High)[] band =
            [.. from rank in ranks let x = Expected(rank) let half = normal ? 2 * Spread(rank) : 0 select (x, x - half, x + half)];
        var plot = new Plot($"Normal Q-Q plot: {name}", Axis.Linear("Normal quantile", [band[0].X, band[^1].X]),
            Axis.Linear("Standardised effect", [band[0].Low, band[^1].High, Standardised(ranking[0]), Standardised(ranking[count - 1])]));
        if (normal)
            plot.Band(band);
        plot.Line(band[0].X, band[0].X, band[^1].X, band[^1].X, "rule");
        foreach (int rank in ranks)
            plot.Dot(Expected(rank), Standardised(ranking[rank]), tip: RowPlot.Short(Label(units, ranking[rank])));
        return Figure(plot.Draw(),
            "Normal Q-Q plot of the posterior means, scaled to undo their shrinkage. Normal effects follow the dashed line. A bend "
            + "suggests skewness; an S shape, heavy or light tails; a stray point, an outlying unit."
            + (normal ? " The band is ± 2 standard errors of each point." : Coarseness(fit.Observations / (double)units.Count))
            + (count < units.Count ? $" Left out are {Count(units.Count - count)} whose rows say nothing of this effect." : "")
            + ranking.Note(ranks));
    }

    private static string Coarseness(double rowsPerUnit) => rowsPerUnit >= 10 ? "" :
        $" But with {Fixed(rowsPerUnit, 1)} rows per unit, a discrete or skewed response makes steps and bends even if the model is right.";

    private static Markup Classes(RandomLevel level, int term, string name)
    {
        (double Location, double Probability)[] classes =
            [.. level.Classes.Select(one => (one.Location[term].Estimate ?? double.NaN, one.Probability.Estimate ?? double.NaN))];
        var plot = new Plot($"Latent classes: {name}", Axis.Linear("Location", classes.Select(one => one.Location)),
            Axis.Linear("Probability", classes.Select(one => one.Probability).Append(0)));
        foreach ((int k, (double location, double probability)) in classes.Index())
        {
            plot.Line(location, 0, location, probability, "interval");
            plot.Dot(location, probability, "estimate", $"Class {k + 1}");
        }

        return Figure(plot.Draw(), "The estimated distribution of this effect: each class's location and its share of the units. "
            + "It takes the place of a Q-Q plot, since latent classes assume no normality.");
    }
}
