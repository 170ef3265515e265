using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Kernels.Families;

/// <summary>ℓ = y η - log(1 + exp η) per trial: the binomial family in the form that uses factored exponentials.</summary>
internal readonly struct BinomialLogit : IDensity
{
    public static bool UsesExp => true;

    public static int Auxiliaries => 0;

    // Beyond 36 the logarithm equals η to the last bit, and η is right even where the exponential was clamped.
    [MethodImpl(Hot.Inline)]
    public static T Log<T>(Point<T> p) where T : struct, ILane<T> => p.Y * p.Eta - T.IfLess(p.Eta, 36, LaneMath.Log(1 + p.Exp), p.Eta);

    [MethodImpl(Hot.Inline)]
    public static Partials<T> Score<T>(Point<T> p) where T : struct, ILane<T> => new(T.Fma(p.Y - 1, p.Exp, p.Y) * (1 / (1 + p.Exp)));

    [MethodImpl(Hot.Inline)]
    public static Curvature<T> Curve<T>(Point<T> p) where T : struct, ILane<T>
    {
        T failure = 1 / (1 + p.Exp);
        T success = p.Exp * failure;
        T weight = success * failure;
        return new Curvature<T>(weight, weight * (failure - success));
    }

    public static T Normaliser<T>(T y, T a, out T slope) where T : struct, ILane<T> => slope = 0;
}

internal sealed class BinomialLogitModel : BinomialModel<BinomialLogit, Logit>
{
    public override string Ratio => "odds ratio";

    public override double TermCost => 1;

    public override FamilyKernels Kernels(bool interceptsOnly, bool unitWeights) => new LogitKernels(interceptsOnly, unitWeights);

    private sealed class LogitKernels(bool interceptsOnly, bool bernoulli) : FamilyKernels<BinomialLogit>(interceptsOnly)
    {
        public override void Up(IKernelRunner runner, in GridPlanes grid)
        {
            if (!bernoulli)
                base.Up(runner, grid);
            else if (InterceptsOnly)
                runner.OverSegments(new BernoulliInterceptUp(grid));
            else
                runner.OverSegments(new BernoulliSlopeUp(grid));
        }

        public override void Down(IKernelRunner runner, in GridPlanes grid)
        {
            if (InterceptsOnly)
                runner.OverSegments(new LogitInterceptDown(grid));
            else if (bernoulli)
                runner.OverSegments(new BernoulliSlopeDown(grid));
            else
                base.Down(runner, grid);
        }
    }
}
