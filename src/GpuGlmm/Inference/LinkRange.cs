using System.Globalization;
using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;
using MathNet.Numerics.Distributions;

namespace GpuGlmm.Inference;

/// <summary>For a link with a limited range, the probability that the effects of a new unit take a row's mean out of it.</summary>
/// <param name="Rows">The number of rows.</param>
/// <param name="Sum">The sum of their probabilities.</param>
/// <param name="Largest">The largest of them.</param>
internal sealed record LinkRange(long Rows, double Sum, double Largest)
{
    /// <summary>The probabilities that are worth a warning: on average, and in any one row.</summary>
    private const double NotableMean = 1e-3, NotableRow = 0.05;

    /// <summary>The least SD of η, as a share of its mean size, so that a row whose fixed part lies at the edge is found too.</summary>
    private const double Nearness = 1e-3;

    public static LinkRange Of(GlmmFit fit, ModelDesign part)
    {
        var row = new LinearRow(fit.Model, null);
        int[] units = Array.ConvertAll(fit.Model.Levels, _ => UnitFinder.New);
        double least = Nearness * Math.Sqrt(Dense.Dot(fit.Model.Estimates.AsSpan(0, fit.Model.Spec.FixedMap.Length), fit.Model.Estimates));
        double sum = 0, largest = 0;
        for (int i = 0; i < part.Rows.Count; i++)
        {
            row.Load(part.Rows, i);
            row.AddMeans();
            row.AddUnits(units);
            double outside = Normal.CDF(0, 1, -fit.Family.Model.RangeSign * row.Eta / Math.Max(Math.Sqrt(row.Spread), least));
            (sum, largest) = (sum + outside, Math.Max(largest, outside));
        }

        return new LinkRange(part.Rows.Count, sum, largest);
    }

    public LinkRange Merge(LinkRange other) => new(Rows + other.Rows, Sum + other.Sum, Math.Max(Largest, other.Largest));

    public GlmmFit AddTo(GlmmFit fit)
    {
        if (!(Sum > NotableMean * Rows || Largest > NotableRow))
            return fit;
        FamilyModel family = fit.Family.Model;
        string treatment = family.IsContinuous ? "No response is possible there, so the model's probabilities add up to less than 1"
            : $"The mean is held at {(family.RangeSign > 0 ? 0 : 1)} there";
        string message = string.Create(CultureInfo.InvariantCulture,
            $"With the {family.Link} link, the fitted model puts a row's mean out of its range with a probability of "
            + $"{100 * Sum / Rows:0.##}% on average, and {100 * Largest:0.#}% at most. {treatment}, and the standard errors may be "
            + $"unreliable. The {Family.Parse(family.Name).Model.Link} link has no such limit.");
        return fit with { Warnings = [.. fit.Warnings, new FitWarning("link-range", message)] };
    }
}
