using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Kernels.Families;

/// <summary>
/// <see cref="Ordinal{TLink}"/> for the logit link, where a category's probability is a product: that of not lying above it, that of not
/// lying below it, and a term that is free of η.
/// <code>
///   P = F(a - η) - F(b - η) = (1 - exp(b - a)) / ((1 + exp(η - a)) (1 + exp(b - η)))
/// </code>
/// </summary>
internal readonly struct OrdinalLogit : IDensity
{
    public static bool UsesExp => false;

    public static int Auxiliaries => 2;

    public static bool CurveHasScore => true;

    /// <summary>log(1 + exp x) is taken as max(x, 0) + log(1 + exp -|x|), which cannot overflow.</summary>
    [MethodImpl(Hot.Loop)]
    public static T Log<T>(Point<T> p) where T : struct, ILane<T>
    {
        T above = p.Eta - p.A, below = p.B - p.Eta;
        T odds = (1 + LaneMath.Exp(-LaneMath.Abs(above))) * (1 + LaneMath.Exp(-LaneMath.Abs(below)));
        return LaneMath.Log(Width(p.A - p.B, out _) / odds) - T.Max(above, 0) - T.Max(below, 0);
    }

    [MethodImpl(Hot.Inline)]
    public static Partials<T> Score<T>(Point<T> p) where T : struct, ILane<T>
    {
        T above = Logistic(p.Eta - p.A, out _), below = Logistic(p.B - p.Eta, out _);
        Width(p.A - p.B, out T slope);
        return new Partials<T>(below - above, above + slope, -below - slope);
    }

    [MethodImpl(Hot.Inline)]
    public static Curvature<T> Curve<T>(Point<T> p) where T : struct, ILane<T>
    {
        T above = Logistic(p.Eta - p.A, out T notAbove), below = Logistic(p.B - p.Eta, out T notBelow);
        T weightA = above * notAbove, weightB = below * notBelow;
        T slopeA = weightA * (notAbove - above), slopeB = weightB * (notBelow - below);
        return new Curvature<T>(weightA + weightB, slopeA - slopeB, weightA, -slopeA, weightB, slopeB, below - above);
    }

    public static T Normaliser<T>(T y, T a, out T slope) where T : struct, ILane<T> => slope = 0;

    /// <summary>1 - exp(-gap) for the gap a - b, and the derivative of its logarithm.</summary>
    [MethodImpl(Hot.Inline)]
    public static T Width<T>(T gap, out T slope) where T : struct, ILane<T>
    {
        T rest = LaneMath.ExpAndComplement(-gap, out T width);
        width = T.Max(width, 1e-30);
        slope = rest / width;
        return width;
    }

    [MethodImpl(Hot.Inline)]
    private static T Logistic<T>(T x, out T complement) where T : struct, ILane<T>
    {
        T odds = LaneMath.Factor(x);
        complement = 1 / (1 + odds);
        return odds * complement;
    }
}

internal sealed class OrdinalLogitModel : OrdinalModel<Logit>
{
    public override string Ratio => "odds ratio";

    public override double TermCost => 4;

    public override FamilyKernels Kernels(bool interceptsOnly, bool unitWeights) =>
        interceptsOnly ? new FactoredKernels(unitWeights) : new FamilyKernels<OrdinalLogit>(false);

    private sealed class FactoredKernels(bool unitWeights) : FamilyKernels<OrdinalLogit>(true)
    {
        public override INodeKernels Unfactored => new FamilyKernels<OrdinalLogit>(true);

        public override void Up(IKernelRunner runner, in GridPlanes grid)
        {
            if (unitWeights)
                runner.OverSegments(new OrdinalInterceptUp(grid));
            else
                base.Up(runner, grid);
        }

        public override void Down(IKernelRunner runner, in GridPlanes grid) => runner.OverSegments(new OrdinalInterceptDown(grid));
    }
}
