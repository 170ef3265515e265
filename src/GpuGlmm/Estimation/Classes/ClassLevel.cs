using GpuGlmm.Design;
using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation;

/// <summary>
/// Effects that take one of K values, b_k = C θ_k with probability π_k:
/// <code>
/// θ_k = (h_k - Σ π h, 1 [, 1])      C = (contrasts, 0 [, means])
/// π_k ∝ exp(α_k), α_0 = 0      parameters: contrasts | means | α
/// </code>
/// The h_k are Helmert's contrasts, with mean 0 and covariance I over equal classes, which is what the mode search of a neighbouring
/// normal level takes θ to be. Subtracting Σ π h centres the effects, so that the fixed effects are population means. The zero column
/// of C is there for its gradient, the slope of the likelihood as all classes shift together, through which π moves the centre.
/// An effect that no fixed effect can stand for has a mean of its own, in the last column.
/// See docs/methods/latent-classes.md.
/// </summary>
internal sealed class ClassLevel : LevelParameters
{
    /// <summary>Below this, a class's expected size is lost in the rounding of the others'.</summary>
    private const double LeastProbability = 1e-10;

    /// <summary>On the scale of a link, a class at a quarter of this distance is as good as at infinity.</summary>
    private const double Furthest = 100;

    /// <summary>One M step leaves a class at least this share of its probability, so that it can recover.</summary>
    private const double MostShrinkage = 1e-3;

    private readonly List<(int Row, int Column)> entries = [];
    private readonly double[][] helmert;

    /// <param name="shape">The level's columns.</param>
    /// <param name="classes">K.</param>
    /// <param name="uncentred">The effects that have a mean of their own.</param>
    public ClassLevel(LevelShape shape, int classes, params int[] uncentred) : base(shape)
    {
        (Classes, Dimensions) = (classes, classes + Math.Min(uncentred.Length, 1));
        helmert = Dense.Matrix(classes, classes - 1, (k, d) =>
            (k <= d ? -1 : k == d + 1 ? k : 0) * Math.Sqrt(classes / ((d + 1.0) * (d + 2))));
        for (int e = 0; e < (classes - 1) * Effects; e++)
            entries.Add((e % Effects, e / Effects));
        entries.AddRange(uncentred.Select(row => (row, classes)));
    }

    public override int Classes { get; }

    public int Effects => Shape.Columns.Length;

    public override int Dimensions { get; }

    public override IReadOnlyList<(int Row, int Column)> Entries => entries;

    public override int Count => entries.Count + Classes - 1;

    public override bool IsNormal => false;

    /// <summary>For each effect, the change in all of ψ that adds 1 to it in every class. <see cref="EffectMeans"/> finds them.</summary>
    public double[][] Shifts { get; set; } = [];

    /// <summary>The position among the level's parameters of an effect's own mean.</summary>
    public int MeanIndex(int effect) => entries.IndexOf((effect, Classes));

    public override double[] Start(double sd)
    {
        double[] x = new double[Count];
        double[][] spaced = Dense.Matrix(Classes, Effects, (k, j) => (j == 0 ? sd : sd / 2) * (2.0 * k + 1 - Classes) / Classes);
        Set(x, spaced, Probabilities(x));
        return x;
    }

    public double[] Probabilities(ReadOnlySpan<double> x) => Array.ConvertAll(LogProbabilities(x), Math.Exp);

    /// <summary>Each class's b.</summary>
    public double[][] Locations(ReadOnlySpan<double> x) => Dense.MultiplyTransposed(Abscissas(x), Factor(x));

    /// <summary>
    /// The kernels clamp each factor of exp(Xβ) exp(z'b). A class far out, with β as far the other way, has a false likelihood there.
    /// </summary>
    public override bool IsInRange(ReadOnlySpan<double> x) => Array.TrueForAll(Locations(x), b => b.Sum(Math.Abs) <= Furthest);

    public override EffectMixture Distribution(double[] x) => new(Probabilities(x), Locations(x), Dense.Zeros(Effects));

    public override double[] Membership(ReadOnlySpan<double> x, ReadOnlySpan<double> mean)
    {
        double units = mean[Classes - 1];
        double[] contrasts = Dense.Add(mean[..(Classes - 1)].ToArray(), Average(helmert, Probabilities(x)), units);
        return Array.ConvertAll(helmert, h => (units + Dense.Dot(h, contrasts)) / Classes);
    }

    public override LevelRule Rule(ReadOnlySpan<double> x, int points, bool adapted) =>
        new(Dimensions, [.. Abscissas(x).SelectMany(node => node)], LogProbabilities(x), Adapted: false);

    public override double[][] Covariance(ReadOnlySpan<double> x)
    {
        double[] probabilities = Probabilities(x);
        double[][] departures = Departures(x);
        double[][] scaled = Dense.Matrix(Effects, Classes, (j, k) => departures[k][j] * Math.Sqrt(probabilities[k]));
        return Dense.MultiplyTransposed(scaled, scaled);
    }

    /// <summary>
    /// ∂ℓ/∂α_k = n_k - π_k (n + (b_k - Σ π b)' G), with n_k the class's posterior size and G the slope of a common shift.
    /// </summary>
    public override void ChainRule(ReadOnlySpan<double> x, ReadOnlySpan<double> means, Func<int, int, double> slopes, Span<double> gradient)
    {
        double[] sizes = Membership(x, means), stationary = StationarySizes(x, means[Classes - 1], j => slopes(j, Classes - 1));
        for (int k = 1; k < Classes; k++)
            gradient[entries.Count + k - 1] = sizes[k] - stationary[k];
    }

    /// <summary>The M step of the probabilities, π_k = n_k / n. The fixed effects follow the centre, so that no class moves.</summary>
    /// <param name="range">The level's place in ψ.</param>
    /// <param name="at">The E step.</param>
    /// <param name="units">n.</param>
    /// <param name="next">All of ψ after the IRLS step, to be changed.</param>
    public void Reweigh(Range range, Position at, double units, double[] next)
    {
        double[] before = Probabilities(at.X.AsSpan(range)), slopes = at.Gradient[range][entries.Count..];
        double[] stationary = StationarySizes(at.X.AsSpan(range), units, j => Dense.Dot(Shifts[j], at.Gradient));
        double[] sizes = Dense.Add(stationary, [-slopes.Sum(), .. slopes]);
        double[] after = [.. sizes.Select((size, k) => Math.Max(size / units, MostShrinkage * before[k]))];
        SetClasses(next, range, Locations(next.AsSpan(range)), after);
    }

    /// <summary>
    /// Gives ψ these classes, and moves the fixed effects by their mean, so that each class's linear predictor is as stated.
    /// </summary>
    /// <param name="psi">All of ψ, to be changed.</param>
    /// <param name="range">The level's place in it.</param>
    /// <param name="locations">Each class's b, relative to the present fixed effects.</param>
    /// <param name="weights">The probabilities, up to a factor.</param>
    public void SetClasses(double[] psi, Range range, double[][] locations, double[] weights)
    {
        Set(psi.AsSpan(range), locations, weights);
        double[] mean = Average(locations, Probabilities(psi.AsSpan(range)));
        for (int j = 0; j < Effects; j++)
            Dense.Add(psi, Shifts[j], mean[j]).CopyTo(psi, 0);
    }

    /// <summary>Each class's b - Σ π b.</summary>
    public double[][] Departures(ReadOnlySpan<double> x) => Centre(Locations(x), Probabilities(x));

    /// <summary>The class nearest to this one, among those with more than a given probability if there are any.</summary>
    public int Nearest(ReadOnlySpan<double> x, int k, double least = 0)
    {
        double[][] gaps = Centre(Locations(x), Dense.Basis(Classes, k));
        double[] probabilities = Probabilities(x);
        return Enumerable.Range(0, Classes).Where(other => other != k)
            .MinBy(other => (probabilities[other] < least, Dense.Dot(gaps[other], gaps[other])));
    }

    /// <summary>The mean location of two classes.</summary>
    public double[] Joined(ReadOnlySpan<double> x, int first, int second)
    {
        double[][] locations = Locations(x);
        double[] probabilities = Probabilities(x);
        double share = probabilities[second] / (probabilities[first] + probabilities[second]);
        return Average([locations[first], locations[second]], [1 - share, share]);
    }

    private static double[] Average(double[][] rows, double[] probabilities) => Dense.Multiply(Dense.Transpose(rows), probabilities);

    private static double[][] Centre(double[][] rows, double[] probabilities)
    {
        double[] mean = Average(rows, probabilities);
        return Array.ConvertAll(rows, row => Dense.Add(row, mean, -1));
    }

    /// <summary>The posterior sizes at which the slope in α would be zero.</summary>
    private double[] StationarySizes(ReadOnlySpan<double> x, double units, Func<int, double> shiftSlope)
    {
        double[] work = Dense.Multiply(Departures(x), [.. Enumerable.Range(0, Effects).Select(shiftSlope)]);
        return [.. Probabilities(x).Select((probability, k) => probability * (units + work[k]))];
    }

    private void Set(Span<double> x, double[][] locations, double[] weights)
    {
        x.Clear();
        for (int k = 0; k < Classes; k++)
        {
            for (int e = 0; e < (Classes - 1) * Effects; e++)
                x[e] += locations[k][entries[e].Row] * helmert[k][entries[e].Column] / Classes;
            if (k > 0)
                x[entries.Count + k - 1] = Math.Log(Math.Max(weights[k], LeastProbability) / Math.Max(weights[0], LeastProbability));
        }
    }

    private double[] LogProbabilities(ReadOnlySpan<double> x)
    {
        double[] logits = [0, .. x[entries.Count..Count]];
        double top = logits.Max(), logTotal = top + Math.Log(logits.Sum(logit => Math.Exp(logit - top)));
        return Array.ConvertAll(logits, logit => logit - logTotal);
    }

    private double[][] Abscissas(ReadOnlySpan<double> x)
    {
        double[][] centred = Centre(helmert, Probabilities(x));
        return Dense.Matrix(Classes, Dimensions, (k, d) => d < Classes - 1 ? centred[k][d] : 1);
    }
}
