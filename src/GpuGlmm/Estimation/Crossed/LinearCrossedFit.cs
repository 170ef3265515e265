using GpuGlmm.Estimation.Priors;
using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>
/// Fits a linear model with crossed levels by ML or REML, in closed form. As for nested levels, the information has no terms between β and
/// the variances.
/// </summary>
internal sealed class LinearCrossedFit(CrossedModel model, Iterations iterations)
{
    /// <summary>The least share of a unit's estimated effect that starts as signal: a variance of zero is a saddle.</summary>
    private const double LeastReliability = 0.05;

    /// <summary>A residual SD this small beside the response is its own rounding.</summary>
    private const double Rounding = 1e-13;

    /// <summary>
    /// A step this short in φ changes no standard error by more than about as much, so the information is not taken again.
    /// </summary>
    private const double ShortStep = 3e-3;

    /// <summary>The decrement to which another start is climbed, and by which it must be higher to be preferred.</summary>
    private const double RankingTolerance = 1e-4;

    private const int MostStartingSteps = 40, OtherSteps = 50;

    private readonly FitProblem problem = model.Problem;
    private readonly int p = model.Parameters.Fixed;

    public Estimate Run()
    {
        (double[] start, double[] evidence) = Start();
        CovariancePrior? prior = problem.Prior is { } given ? given with { Variance = ResidualVariance(start) } : null;
        var whole = new WholeLinearObjective(model, prior);
        var relative = new RelativeLinearObjective(model, whole, start);
        double[] first = relative.Reduce(start);
        Maximum maximum = Climb(relative, iterations.Follow(iterations.Reserve(), first.Length)?.X ?? first, evidence);
        if (!iterations.Exhausted && Higher(relative, maximum) is { } higher)
            maximum = Climb(relative, higher, evidence);

        double[] reduced = maximum.Position.X;
        LinearSolution solution = relative.Solution(reduced)!;
        double[] x = solution.Scaled(reduced[0]).X;
        double[][] fixedBlock = solution.Curvature.FixedInformation(p), rest = relative.Restore(reduced, maximum.Information);
        double[][] information = Dense.Matrix(x.Length, x.Length, (i, j) =>
            i < p && j < p ? fixedBlock[i][j] * Math.Exp(-2 * reduced[0]) : i < p || j < p ? 0 : rest[i - p][j - p]);
        var estimate = new CrossedEstimate(model.OnePoint(), Posterior(solution, x, information))
        {
            Problem = problem,
            X = x,
            LogLikelihood = maximum.Position.Value,
            Information = information,
            Converged = maximum.Converged,
            Objective = whole,
            Crossed = new CrossedSummary { Method = CrossedMethod.Exact, Effects = model.Effects.Count },
        };
        return prior?.Separate(estimate) ?? estimate;
    }

    /// <summary>With much data the start is so near the top that one Newton step ends the search.</summary>
    private Maximum Climb(RelativeLinearObjective relative, double[] from, double[] evidence)
    {
        Position at = Position.Of(relative, from);
        var rough = Cholesky.OfNearest(Dense.Matrix(from.Length, from.Length, (i, j) => i == j ? evidence[i] : 0));
        if (!(rough.Solve(at.Gradient).Max(Math.Abs) < ShortStep))
            return new QuasiNewton(iterations).Finish(new Ascent<RelativeLinearObjective>(relative, at));
        relative.HoldCovariances(from, evidence);
        Maximum maximum = Maximum.At(relative, at, rough);
        var information = Cholesky.OfNearest(maximum.Information);
        if (maximum.Escape is null && maximum.Step.Max(Math.Abs) < ShortStep && LineSearch.Backtrack(relative, at,
            maximum.Step) is { } next)
        {
            iterations.Record(QuasiNewton.Stage, relative, at = next);
            if (information.Norm(next.Gradient) < 10 * QuasiNewton.Tolerance)
                return maximum with { Position = next, Converged = true };
        }

        relative.Release();
        return new QuasiNewton(iterations).Finish(Ascent.From(relative, at.X, information));
    }

    /// <summary>The highest point that a climb from one of the <see cref="OtherStarts"/> reaches, if it is above the maximum.</summary>
    private double[]? Higher(RelativeLinearObjective relative, Maximum maximum)
    {
        Position best = maximum.Position;
        double[][] information = relative.Restore(best.X, maximum.Information);
        foreach (OtherStart start in OtherStarts.For(problem, relative.Solution(best.X)!.Scaled(best.X[0]).X,
            i => information[i - p][i - p]))
        {
            relative.Release();
            var other = Ascent.From(relative, relative.Reduce(start.X));
            if (double.IsFinite(other.At.Value))
                other = new QuasiNewton(iterations.Unreported(OtherSteps)).Climb(other, RankingTolerance);
            best = other.At.Value > best.Value + RankingTolerance ? other.At : best;
        }

        return best == maximum.Position ? null : best.X;
    }

    /// <summary>
    /// Diagonal factors of the right size. Each variance is multiplied by the sum of its units' squared standardised effects over the sum
    /// of their reliabilities (the Fellner-Schall update) until it settles.
    /// </summary>
    /// <returns>ψ, and roughly the diagonal of the information in φ.</returns>
    private (double[] X, double[] Evidence) Start()
    {
        if (problem.Options.Reml && problem.Facts.Weight <= p)
            throw new GlmmException($"REML needs more rows, counted by their weights, than the {p} fixed effects.");
        double[] x = model.Parameters.Start(problem.Facts), evidence = new double[x.Length - p];
        double least = Rounding * Math.Sqrt(problem.Facts.Variance + problem.Facts.Mean * problem.Facts.Mean);
        for (int step = 0, changed = 1; changed > 0; step++)
        {
            LinearSolution? solution = step < MostStartingSteps ? LinearSolution.At(model, x, profile: true, invert: false) : null;
            if (solution is null && step == 0)
                throw new GlmmException(
                    "The likelihood cannot be computed at the starting values. Look for nearly collinear columns or extreme values.");
            if (solution is null || !(Math.Exp(x[p]) * Math.Sqrt(solution.Squares / solution.Degrees) > least))
            {
                throw new GlmmException(
                    "The model fits the response exactly, so the residual SD is zero and the likelihood has no maximum. "
                    + "Look for a predictor that repeats the response, or for repeated rows.");
            }

            (x, changed) = Rescale(solution, evidence);
        }

        return (x, evidence);
    }

    /// <summary>One update, and how many variances it changed by much.</summary>
    private (double[] X, int Changed) Rescale(LinearSolution solution, double[] evidence)
    {
        (double[] x, double explained, int changed) = ([.. solution.X], 0, 0);
        double[] effects = [.. x.Select((entry, i) => i > p ? entry * solution.Quadratic[i] : 0)];
        double variance = solution.Squares / solution.Degrees;
        for (int l = 0; l < model.Parameters.Levels.Length; l++)
        {
            LevelParameters level = model.Parameters.Levels[l];
            for (int e = 0, i = model.Parameters.LevelRange(l).Start.Value; e < level.Count; e++, i++)
            {
                (int row, int column) = level.Entries[e];
                if (row != column)
                    continue;
                double reliabilities = x[i] * solution.Traces[i];
                double ratio = Math.Max(effects[i] / variance, LeastReliability * problem.Facts.Units[l]) / reliabilities;
                if (ratio > 0 && double.IsFinite(ratio))
                    (x[i], changed) = (x[i] * Math.Sqrt(ratio), changed + (ratio is < 0.8 or > 1.25 ? 1 : 0));
                explained += reliabilities;
                foreach (int k in Enumerable.Range(0, level.Count).Where(k => level.Entries[k].Row == row))
                    evidence[i - e + k - p] = 2 * reliabilities * reliabilities / problem.Facts.Units[l];
            }
        }

        // The residuals alone give the better σ, unless the effects leave them hardly any degrees of freedom.
        double left =
            solution.Degrees - explained, residual = left > solution.Degrees / 2 ? (solution.Squares - effects.Sum()) / left : variance;
        evidence[0] = 2 * solution.Degrees;
        return ([.. x[..p], x[p] + Math.Log(residual) / 2, .. Dense.Scale(x[(p + 1)..], Math.Sqrt(variance))], changed);
    }

    /// <summary>The variance that the fixed effects leave, to which a prior's default rate is relative.</summary>
    private double ResidualVariance(double[] start) => Math.Exp(2 * start[p])
        * LinearSolution.At(model, [.. start[..(p + 1)], .. new double[start.Length - p - 1]], profile: true, invert: false)!.Squares
        / problem.Facts.Weight;

    private CrossedPosterior? Posterior(LinearSolution solution, double[] x, double[][] information)
    {
        if (!CrossedPosterior.IsWanted(problem.Options))
            return null;
        int m = model.Effects.Count;
        LowerTriangle covariance =
            solution.Covariance.Size == m ? solution.Covariance : solution.Curvature.Factor.Inverse(m);
        return CrossedPosterior.AtMode(model, x, information, Dense.Scale(solution.U, Math.Exp(solution.X[p] - x[p])), solution.Curvature,
            covariance);
    }
}
