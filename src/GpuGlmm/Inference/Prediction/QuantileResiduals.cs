using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;
using MathNet.Numerics.Distributions;

namespace GpuGlmm.Inference;

/// <summary>A total over the rows beside what the model expects of it.</summary>
/// <param name="Observed">The total.</param>
/// <param name="Expected">Its expectation.</param>
/// <param name="Variance">The variance of their difference.</param>
internal sealed record ExpectedTotal(double Observed, double Expected, double Variance)
{
    public double Ratio => Observed / Expected;

    /// <summary>Two-sided, from the normal distribution.</summary>
    public double PValue => Variance > 0 ? ChiSquare.Tail(Math.Pow(Observed - Expected, 2) / Variance, 1) : 1;

    public ExpectedTotal Merge(ExpectedTotal other) => new(Observed + other.Observed, Expected + other.Expected, Variance + other.Variance);
}

/// <summary>
/// Sums of randomised quantile residuals (Dunn and Smyth), which add up over parts of the data. A residual is Φ⁻¹(u), with u uniform
/// between P(Y &lt; y) and P(Y ≤ y). The probabilities are given one draw of the effects from their posterior: if the model is right, the
/// draw and the responses have the joint distribution of true effects and responses, so the residuals are independent standard normals.
/// </summary>
/// <param name="Histogram">The weight of the residuals in each of the equal bins between ±<see cref="Largest"/>.</param>
/// <param name="Squares">The residuals' squares, each averaged over its u. Null unless the response is a count or has several
/// trials.</param>
/// <param name="Zeros">The responses that are zero; null likewise.</param>
internal sealed record QuantileResiduals(double[] Histogram, ExpectedTotal? Squares, ExpectedTotal? Zeros)
{
    /// <summary>Residuals are held within this size, which one row in 500 million would pass.</summary>
    public const double Largest = 6;

    /// <summary>A twentieth of an SD each, which is finer than a plot shows.</summary>
    private const int Bins = 240;

    /// <summary>Enough Metropolis steps to give a draw most of its posterior's skew, at a cost like that of the other residuals.</summary>
    private const int Steps = 10;

    /// <summary>A level whose units average more rows than this has posteriors near enough to normal to need no steps.</summary>
    private const int ManyRows = 50;

    private const int Seed = 1;

    /// <summary>The upper end of a bin.</summary>
    public static double Edge(int bin) => Largest * (2.0 * (bin + 1) / Bins - 1);

    /// <summary>Null if the family has no distribution function.</summary>
    public static QuantileResiduals? Of(GlmmFit fit, ModelRows rows, UnitPosteriors[] posteriors)
    {
        var chain = new PosteriorChain(fit, rows, posteriors);
        int skewed = fit.Random.Take(rows.Levels.Length).Count(level => fit.Observations <= ManyRows * level.Units);
        double[] eta = chain.Rows.Predictors(chain.Draw(Seed, 0, Steps, skewed)), histogram = new double[Bins];
        ResponseKind kind = fit.Family.Model.Response;
        bool counted = kind == ResponseKind.Count || (kind == ResponseKind.Binomial && rows.Trials is not null);
        ExpectedTotal squares = new(0, 0, 0), zeros = squares;
        var random = new RandomStream(Seed, "quantile residuals");
        int[] units = new int[posteriors.Length];
        for (int i = 0; i < rows.Count; i++)
        {
            double y = chain.Distributions.Observed(i), weight = (rows.Weight?[i] ?? 1) * rows.Path(i, units);
            (double below, double upTo) = chain.Distributions.Probabilities(i, eta[i], y);
            if (double.IsNaN(below + upTo))
                return null;
            double residual = Score(double.Lerp(below, upTo, random.NextDouble()));
            histogram[Math.Min((int)((residual / Largest + 1) / 2 * Bins), Bins - 1)] += weight;
            if (!counted)
                continue;
            double square = MeanSquare(below, upTo), zero = y == 0 ? upTo : chain.Distributions.Probabilities(i, eta[i], 0).UpTo;
            squares = squares.Merge(new(weight * square, weight, weight * (square - 1) * (square - 1)));
            zeros = zeros.Merge(new(y == 0 ? weight : 0, weight * zero, weight * zero * (1 - zero)));
        }

        return new QuantileResiduals(histogram, counted ? squares : null, counted ? zeros : null);
    }

    public QuantileResiduals Merge(QuantileResiduals other) =>
        new(Dense.Add(Histogram, other.Histogram), Squares?.Merge(other.Squares!), Zeros?.Merge(other.Zeros!));

    private static double Score(double probability) => Math.Clamp(Normal.InvCDF(0, 1, Math.Clamp(probability, 0, 1)), -Largest, Largest);

    /// <summary>E[Z² | a &lt; Z &lt; b] = 1 + (a φ(a) - b φ(b)) / (Φ(b) - Φ(a)), which cancels where a and b are close.</summary>
    private static double MeanSquare(double below, double upTo)
    {
        (double a, double b) = (Score(below), Score(upTo));
        return b - a < 1e-3 ? a * b
            : 1 + (a * Normal.PDF(0, 1, a) - b * Normal.PDF(0, 1, b)) / (Normal.CDF(0, 1, b) - Normal.CDF(0, 1, a));
    }
}
