using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Kernels.Families;

/// <summary>
/// Cumulative ordered categories: ℓ = log P, P = F(a - η) - F(b - η), with a the threshold above the row's category and b the one below.
/// The derivatives follow from m_j = (F⁽ʲ⁾(a - η) - F⁽ʲ⁾(b - η)) / P as cumulants follow from moments.
/// </summary>
internal readonly struct Ordinal<TLink> : IDensity where TLink : struct, ILink
{
    /// <summary>
    /// The largest hazard that derivatives are taken with. Beyond it 1 - F is below exp(-1e13), and a row's curvature would be lost in
    /// the rounding of the hazard's square.
    /// </summary>
    private const double LargestHazard = 1e13;

    public static bool UsesExp => false;

    public static int Auxiliaries => 2;

    [MethodImpl(Hot.Loop)]
    public static T Log<T>(Point<T> p) where T : struct, ILane<T> => Between(At(p.A - p.Eta), At(p.B - p.Eta), out _, out _);

    [MethodImpl(Hot.Loop)]
    public static Partials<T> Score<T>(Point<T> p) where T : struct, ILane<T>
    {
        Between(At(p.A - p.Eta), At(p.B - p.Eta), out T above, out T below);
        return new Partials<T>(below - above, above, -below);
    }

    [MethodImpl(Hot.Loop)]
    public static Curvature<T> Curve<T>(Point<T> p) where T : struct, ILane<T>
    {
        Tails<T> a = At(p.A - p.Eta), b = At(p.B - p.Eta);
        Between(a, b, out T a1, out T b1);
        return Cumulants(a1, a.Slope, a.LogDensityCurvature, b1, b.Slope, b.LogDensityCurvature);
    }

    /// <summary>The curvature from f / P and the first two derivatives of log f, at each end.</summary>
    [MethodImpl(Hot.Inline)]
    public static Curvature<T> Cumulants<T>(T a1, T slopeA, T curvatureA, T b1, T slopeB, T curvatureB) where T : struct, ILane<T>
    {
        T a2 = a1 * slopeA, b2 = b1 * slopeB;
        T a3 = a2 * slopeA + a1 * curvatureA, b3 = b2 * slopeB + b1 * curvatureB;
        T m1 = a1 - b1, m2 = a2 - b2, m3 = a3 - b3;
        T scoreA = a1 * m1 - a2, scoreB = b2 - b1 * m1;
        return new Curvature<T>(
            T.Max(m1 * m1 - m2, 0),
            m3 - m1 * (3 * m2 - 2 * m1 * m1),
            scoreA,
            a1 * m2 - a3 - 2 * m1 * scoreA,
            scoreB,
            b3 - b1 * m2 - 2 * m1 * scoreB);
    }

    public static T Normaliser<T>(T y, T a, out T slope) where T : struct, ILane<T> => slope = 0;

    /// <summary>log P and f / P at both ends, as a difference within whichever tail is the smaller.</summary>
    [MethodImpl(Hot.Loop)]
    private static T Between<T>(Tails<T> a, Tails<T> b, out T above, out T below) where T : struct, ILane<T>
    {
        T lower = a.LogLower, upper = b.LogUpper;
        T gap = T.IfLess(lower, upper, lower - b.LogLower, upper - a.LogUpper);
        T kept = T.Max(LaneMath.OneMinusExp(T.Max(gap, 0)), 1e-30), lost = LaneMath.Exp(-gap);
        above = T.IfLess(lower, upper, a.Lower, a.Upper * lost) / kept;
        below = T.IfLess(lower, upper, b.Lower * lost, b.Upper) / kept;
        return T.Min(lower, upper) + LaneMath.Log(kept);
    }

    [MethodImpl(Hot.Inline)]
    private static Tails<T> At<T>(T x) where T : struct, ILane<T>
    {
        Tails<T> tails = TLink.At(x);
        tails.Upper = T.Min(tails.Upper, LargestHazard);
        tails.LowerRate = T.Max(tails.LowerRate, -LargestHazard);
        tails.LogDensityCurvature = T.Max(tails.LogDensityCurvature, -LargestHazard);
        return tails;
    }
}

internal abstract class OrdinalModel<TLink> : FamilyModel where TLink : unmanaged, ILink
{
    public override string Name => "ordinal";

    public override string Link => TLink.Name;

    public override ResponseKind Response => ResponseKind.Ordered;

    public override double LinkOf(double mean) => TLink.Quantile(mean);

    public override MeanKernels Means { get; } = new MeanKernels<ProbabilityMean<TLink>>();

    public override double Variance(double mean, double dispersion) => double.NaN;

    public override double LatentVariance(double mean, double dispersion) => TLink.Variance;

    public override double Cdf(double y, double eta, ReadOnlySpan<double> auxiliary, int trials) =>
        y < auxiliary.Length ? MeanOf(auxiliary[(int)y] - eta) : 1;

    public override double Draw(Random random, double eta, ReadOnlySpan<double> auxiliary, int trials)
    {
        double u = random.NextDouble();
        int category = 0;
        while (category < auxiliary.Length && u >= MeanOf(auxiliary[category] - eta))
            category++;
        return category;
    }
}
