using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>
/// The mixed model equations of a linear model, solved at one ψ. In the notation of <see cref="LaplaceGradient"/>, with the weights
/// w = 1 / σ² fixed,
/// <code>
/// -2ℓ = n log 2πσ² + log |H| + Σ s² / w + |a|²        ∂ℓ/∂t = s a - w k
/// </code>
/// Under REML, β counts among the effects in H and k, with a flat prior, and n is less by p. Scaling σ and every factor alike only scales
/// these terms, so one solution gives the likelihood at every such multiple.
/// </summary>
/// <param name="Model">The model.</param>
/// <param name="X">ψ.</param>
/// <param name="U">The crossed effects.</param>
/// <param name="Curvature">The factored equations.</param>
/// <param name="Covariance">The covariance of u, and under REML of β; empty if it was left out.</param>
/// <param name="Squares">Σ s² / w + |a|².</param>
/// <param name="Quadratic">The gradient in ψ of -½ of that.</param>
/// <param name="Traces">The gradient in the factors of ½ log |H|.</param>
internal sealed record LinearSolution(
    CrossedModel Model, double[] X, double[] U, OuterCurvature Curvature, LowerTriangle Covariance, double Squares, double[] Quadratic,
    double[] Traces)
{
    /// <summary>The rows' total weight, less the fixed effects under REML.</summary>
    public double Degrees => Model.Problem.Facts.Weight - (Model.Problem.Options.Reml ? Model.Parameters.Fixed : 0);

    /// <summary>Solves the equations, or returns null where the arithmetic fails.</summary>
    /// <param name="model">The model.</param>
    /// <param name="x">ψ.</param>
    /// <param name="profile">Whether to replace β by its best value.</param>
    /// <param name="invert">False to leave the covariances between units out of the traces, which saves more than half of the work.</param>
    public static LinearSolution? At(CrossedModel model, double[] x, bool profile, bool invert = true)
    {
        (int m, int p) = (model.Effects.Count, model.Parameters.Fixed);
        if (OuterCurvature.AtMode(model, x, new double[m]) is not { } curvature)
            return null;
        double[] step = curvature.Factor.Solve(curvature.Gradient.AsSpan(0, profile ? m + p : m));
        return Descend(model, profile ? [.. Dense.Add(x[..p], step[m..]), .. x[p..]] : x, step[..m], curvature, invert);
    }

    /// <summary>The traces as they would be without the inverse.</summary>
    public double[] RoughTraces() => Descend(Model, X, U, Curvature, invert: false)!.Traces;

    /// <summary>
    /// ψ with σ and every factor multiplied by exp(<paramref name="logScale"/>), and the log-likelihood and its gradient there.
    /// </summary>
    public Position Scaled(double logScale)
    {
        (FitProblem problem, int p, double scale) = (Model.Problem, Model.Parameters.Fixed, Math.Exp(logScale));
        double[] x = [.. X[..p], X[p] + logScale, .. Dense.Scale(X[(p + 1)..], scale)], gradient = new double[X.Length];
        double squares = Squares / (scale * scale);
        double logDeterminant = Curvature.NestedLogDeterminant + (problem.Options.Reml
            ? Curvature.Factor.LogDeterminant(Model.Outer) + 2 * p * X[p] - 2 * Dense.LogDeterminant(problem.Spec.FixedMap)
            : Curvature.Factor.LogDeterminant(U.Length));
        gradient[p] = squares - Degrees;
        for (int i = 0; i < x.Length; i++)
        {
            if (i != p)
                gradient[i] = (Quadratic[i] / (scale * scale) - Traces[i]) / (i < p ? 1 : scale);
            if (i > p)
                gradient[p] -= x[i] * gradient[i];
        }

        return new Position(x, -(Degrees * (Math.Log(2 * Math.PI) + 2 * x[p]) + logDeterminant + squares) / 2, gradient);
    }

    private static LinearSolution? Descend(CrossedModel model, double[] x, double[] u, OuterCurvature curvature, bool invert)
    {
        (int p, int square) = (model.Parameters.Fixed, SparseRows.SquareLength(model.Parameters));
        LowerTriangle covariance =
            curvature.Factor.Inverse(!invert ? 0 : model.Problem.Options.Reml ? model.Outer : u.Length);
        double[][][] factors = model.Factors(x);
        double[] sums = model.Problem.Likelihood.Sweep(
            [model.Point(model.OnePoint(), x, u)], 1 + 2 * square + model.Outer, move: false, needMode: true, (context, mode, sums) =>
            {
                BatchMode batch = model.AtMode(context, mode!, factors);
                sums[0] = NestedSquares(context, mode!) + AddRows(batch, NestedCovariance.Of(batch.Elimination, covariance), u, sums[1..]);
                batch.Rows.AddOuter(batch.Scores, sums[(1 + 2 * square)..]);
            });
        double[] quadratic = SparseRows.FactorGradient(model.Parameters, sums.AsSpan(1));
        sums[^p..].CopyTo(quadratic, 0);
        double[] traces = SparseRows.FactorGradient(model.Parameters, sums.AsSpan(1 + square));
        IEnumerable<UnitScales> slopes =
            invert ? [] : UnitScales.Of(model.Effects, factors, curvature.Blocks, u).Slopes(model, x, curvature.Blocks, u);
        foreach ((int e, UnitScales slope) in slopes.Index())
            traces[model.Nested.Parameters.Count + e] = -slope.LogJacobian;
        return Vectors.FirstNotFinite(sums) < 0
            ? new LinearSolution(model, x, u, curvature, covariance, sums[0] + Dense.Dot(u, u), quadratic, traces)
            : null;
    }

    private static double NestedSquares(BatchContext context, JointMode mode)
    {
        double squares = 0;
        for (int l = 0; l < mode.Paths.Length; l++)
        {
            for (int d = 0; d < context.Model.Dimensions[l]; d++)
            {
                ReadOnlySpan<double> effects = mode.Paths[l].Entry(d, 0, context.Units[l].Count);
                squares += Dense.Dot(effects, effects);
            }
        }

        return squares;
    }

    /// <summary>Adds s a to one square and w k to the next, and returns Σ s² / w.</summary>
    [MethodImpl(Hot.Loop)]
    private static double AddRows(BatchMode batch, NestedCovariance covariance, double[] u, Span<double> sums)
    {
        (SparseRows rows, double[] weights) = (batch.Rows, batch.Elimination.Weights);
        double[] own = new double[rows.Width];
        double squares = 0;
        for (int row = 0; row < rows.Count; row++)
        {
            squares += batch.Scores[row] * batch.Scores[row] / weights[row];
            rows.Effects(row, batch.Paths, u, own);
            rows.AddSlopes(row, batch.Scores[row], own, sums);
            covariance.OfRow(row, own);
            rows.AddSlopes(row, weights[row], own, sums[(rows.Random * rows.Random)..]);
        }

        return squares;
    }
}
