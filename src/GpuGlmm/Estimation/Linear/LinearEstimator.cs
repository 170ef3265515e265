using GpuGlmm.Design;
using GpuGlmm.Estimation.Priors;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation.Linear;

/// <summary>
/// Fits a Gaussian model by ML or REML, with no quadrature. The information has no terms between β and the variances: their
/// expectation is zero, and without them the covariance of β is the usual (X'V⁻¹X)⁻¹σ².
/// </summary>
internal sealed class LinearEstimator : IEstimator
{
    /// <summary>The decrement to which another start is climbed, and by which it must be higher to be preferred.</summary>
    private const double RankingTolerance = 1e-4;

    /// <summary>The most steps from a start that may be discarded.</summary>
    private const int OtherSteps = 50;

    public bool Suits(ModelShape shape, FamilyModel family, FitOptions options) => family.IsLinear && shape.Dispersion is null;

    public Estimate Fit(FitProblem problem, Iterations iterations)
    {
        var likelihood = new LinearLikelihood(problem, SparseData.Of(problem) ?? (ILinearData)ReducedData.Of(problem));
        double variance = likelihood.Data.ResidualSquares / problem.Facts.Weight;
        CovariancePrior? prior = problem.Prior is { } given ? given with { Variance = variance } : null;
        var whole = new LinearObjective(likelihood, prior);
        bool em = problem.Options.Optimizer == Optimizer.Em;
        LinearPoint start = LinearStart.Find(whole, em);
        var profiled = new ProfiledObjective(whole, start) { Complete = em };

        double[] first = profiled.Reduce(start.Position.X);
        Maximum Climb(double[] from)
        {
            if (!em)
                return new QuasiNewton(iterations).Finish(Ascent.From(profiled, from));
            Position at = new LinearEm(profiled, problem, iterations).Converge(Position.Of(profiled, from), EmSearch.Tolerance);
            return Maximum.At(profiled, at, Curvatures.Approximate(profiled, at));
        }

        Maximum maximum = Climb(iterations.Follow(iterations.Reserve(), first.Length)?.X ?? first);
        if (!iterations.Exhausted && Higher(profiled, maximum, problem, iterations) is { } higher)
            maximum = Climb(higher);

        LinearPoint top = profiled.At(maximum.Position.X)!;
        double[] x = top.Position.X, scales = profiled.Scales;
        double[][] fixedBlock = likelihood.FixedInformation(top);
        int p = fixedBlock.Length;
        var estimate = new LinearEstimate
        {
            Problem = problem,
            X = x,
            LogLikelihood = top.Position.Value,
            Information = Dense.Matrix(x.Length, x.Length, (i, j) => i < p && j < p ? fixedBlock[i][j]
                : i < p || j < p ? 0 : maximum.Information[i - p][j - p] / scales[i - p] / scales[j - p]),
            Converged = maximum.Converged,
            Objective = whole,
        };
        if (problem.Options.IsRobust)
            estimate = estimate with { ScoreProducts = estimate.RuleOn(problem).ClusterScoreProducts(x) };
        return prior?.Separate(estimate) ?? estimate;
    }

    /// <summary>The highest point that a climb from one of the <see cref="OtherStarts"/> reaches, if it is above the maximum.</summary>
    private static double[]? Higher(ProfiledObjective profiled, Maximum maximum, FitProblem problem, Iterations iterations)
    {
        int p = problem.Parameters.Fixed;
        Position best = maximum.Position;
        double Information(int i) => maximum.Information[i - p][i - p] / Math.Pow(profiled.Scales[i - p], 2);
        foreach (OtherStart start in OtherStarts.For(problem, profiled.At(best.X)!.Position.X, Information))
        {
            var other = Ascent.From(profiled, profiled.Reduce(start.X));
            if (double.IsFinite(other.At.Value))
                other = new QuasiNewton(iterations.Unreported(OtherSteps)).Climb(other, RankingTolerance);
            best = other.At.Value > best.Value + RankingTolerance ? other.At : best;
        }

        return best == maximum.Position ? null : best.X;
    }

    private sealed record LinearEstimate : Estimate
    {
        public override void VisitPosteriors(FitProblem part, double[] x, bool forSlopes, PosteriorVisitor visit) =>
            part.Likelihood.VisitPosteriors(RuleOn(part).Point(x), visit);
    }
}
