using System.Runtime.CompilerServices;
using GpuGlmm.Backends;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>
/// The slope and curvature of g in the crossed effects u and in β, with the nested effects eliminated. If M is minus the Hessian of the
/// log-likelihood in (b, β), the curvature in u is S = I + C'M C, and its rows and columns for β follow those for u.
/// </summary>
/// <param name="Factor">The Cholesky factor of the whole matrix. Its leading block is that of S.</param>
/// <param name="Scores">The slope of the log-likelihood in (b, β).</param>
/// <param name="Gradient">The slope of g in (u, β).</param>
/// <param name="Blocks">For each crossed level, its units' own blocks of M, row by row.</param>
/// <param name="LogLikelihood">log p(y | u) under the rule.</param>
/// <param name="NestedLogDeterminant">The log determinant of the curvature in the nested effects.</param>
internal sealed record OuterCurvature(
    LowerTriangle Factor, double[] Scores, double[] Gradient, double[][] Blocks, double LogLikelihood, double NestedLogDeterminant)
{
    /// <summary>Separated rows lose all their weight, so outside linear models this share of β's diagonal is added to it.</summary>
    private const double Ridge = 1e-12;

    /// <summary>The value, the log determinant and a count of the batches lead a sweep's sums.</summary>
    private const int Scalars = 3;

    /// <summary>The rows of a batch as they enter the matrix, after its value and scores have been added to the sums.</summary>
    private delegate NestedElimination Share(BatchContext context, JointMode mode, double[][][] factors, Span<double> sums);

    /// <summary>The exact derivatives with the nested effects at their mode; null where the arithmetic fails.</summary>
    public static OuterCurvature? AtMode(CrossedModel model, double[] x, double[] u) =>
        Of(model, model.OnePoint(), x, u, (context, mode, factors, sums) =>
        {
            BatchMode batch = model.AtMode(context, mode, factors);
            batch.Rows.AddOuter(batch.Scores, sums[Scalars..]);
            context.Units[^1].Total(UpwardDownward.Upward(context, mode).LogLikelihoods, sums);
            return batch.Elimination;
        });

    /// <summary>
    /// The exact slope in u with the nested effects integrated out, and nearly that curvature. Each row's weight is its mean over 2D points
    /// that have the mean and about the covariance of the D effects on its path. The slope in β is left at zero.
    /// </summary>
    public static OuterCurvature? Integrated(CrossedModel model, QuadratureObjective rule, double[] x, double[] u) =>
        Of(model, rule, x, u, (context, mode, factors, sums) =>
        {
            var passes = UpwardDownward.Upward(context, mode);
            context.Units[^1].Total(passes.LogLikelihoods, sums);
            BatchGradient.Of(context, mode, passes);
            model.Effects.AddScores(context, context.Planes.Rows.Score, sums[Scalars..]);

            var rows = SparseRows.Of(context.Batch, model.Parameters, model.Effects, factors);
            UnitMatrix mean = passes.Posterior(0).Mean;
            double[] weights = new double[rows.Count];
            for (int point = 0; point < 2 * rows.Path; point++)
            {
                UnitMatrix theta = context.Units[0].Copy(mean);
                theta.Add(passes.Nodes.Maps[0][.., (point / 2)..(point / 2 + 1)], (point % 2 == 0 ? 1 : -1) * Math.Sqrt(rows.Path));
                context.SumsAt(theta);
                AddPositive(rows.Slots, context.ReadRows(context.Planes.Rows.Curvature), 0.5 / rows.Path, weights);
            }

            return NestedElimination.Of(rows, weights, model.Outer);
        });

    /// <summary>The root of an entry on the diagonal of S. Its reciprocal is the SD of that effect given all the others.</summary>
    public double Root(int effect) => Math.Sqrt(Dense.Dot(Factor.Row(effect), Factor.Row(effect)));

    /// <summary>The information about β with all random effects eliminated.</summary>
    public double[][] FixedInformation(int p)
    {
        int m = Factor.Size - p;
        double[][] lower = Dense.Matrix(p, p, (i, j) => j <= i ? Factor[m + i, m + j] : 0);
        return Dense.MultiplyTransposed(lower, lower);
    }

    private static OuterCurvature? Of(CrossedModel model, QuadratureObjective rule, double[] x, double[] u, Share share)
    {
        if (!model.IsInRange(x))
            return null;
        (FitProblem problem, int nested) = (model.Problem, model.Parameters.Shape.Nested);
        double[][][] factors = model.Factors(x);
        double[][][] unscaled = [.. factors[..nested], .. factors[nested..].Select(factor => Dense.Identity(factor.Length))];
        SchurSum schur;
        double[] sums;

        // A device that fails has its sweep begun again, and the batches that it had finished must not count twice.
        do
        {
            schur = new SchurSum(model.Outer, model.Threads);
            sums = problem.Likelihood.Sweep([model.Point(rule, x, u)], Scalars + model.Outer, move: true, needMode: true,
                (context, mode, sums) =>
                {
                    NestedElimination elimination = share(context, mode!, unscaled, sums);
                    (sums[1], sums[2]) = (elimination.LogDeterminant, 1);
                    schur.Add(context.Index, elimination);
                });
        }
        while (problem.Executor.AcrossRanks([schur.Batches])[0] != sums[2]);
        if (Vectors.FirstNotFinite(sums) >= 0)
            return null;

        LowerTriangle matrix = schur.Finish();
        for (int i = 0; i < matrix.Size && problem.Options.Mpi; i++)
            problem.Executor.AcrossRanks([.. matrix.Row(i)]).CopyTo(matrix.Row(i));
        double[][] blocks = Standardise(matrix, model.Effects, factors);
        for (int i = model.Effects.Count; i < matrix.Size && !model.Parameters.Family.IsLinear; i++)
            matrix.Row(i)[i] += Ridge * (1 + matrix[i, i]);
        double[] scores = sums[Scalars..], gradient = [.. scores];
        model.Effects.TransposeTimes(factors, gradient);
        for (int i = 0; i < u.Length; i++)
            gradient[i] -= u[i];
        return matrix.Factor(model.Cancellation) ? new OuterCurvature(matrix, scores, gradient, blocks, sums[0],
            sums[1]) : null;
    }

    /// <summary>Turns M into I + C'M C in place, and returns the units' own blocks of M.</summary>
    [MethodImpl(Hot.Loop)]
    private static double[][] Standardise(LowerTriangle matrix, CrossedEffects effects, double[][][] factors)
    {
        double[][] blocks = Array.ConvertAll(effects.Terms, term => new double[term.Units * term.Width * term.Width]);
        for (int t = 0; t < blocks.Length; t++)
        {
            (CrossedTerm term, int q) = (effects.Terms[t], effects.Terms[t].Width);
            double[][] factor = factors[term.Level];
            for (int first = term.First; first < term.End; first += q)
            {
                Span<double> block = blocks[t].AsSpan((first - term.First) * q, q * q);
                for (int e = 0; e < block.Length; e++)
                    block[e] = matrix[first + e / q, first + e % q];
                for (int d = 0; d < q; d++)
                {
                    Span<double> row = matrix.Row(first + d);
                    for (int j = d; j < q; j++)
                    {
                        ReadOnlySpan<double> source = matrix.Row(first + j);
                        (double kept, double scale) = (j == d ? 0 : 1, factor[j][d]);
                        for (int c = 0; c < first; c++)
                            row[c] = kept * row[c] + scale * source[c];
                    }

                    effects.TransposeTimes(factors, row[..first]);
                    for (int e = 0; e <= d; e++)
                        row[first + e] = UnitScales.Precision(factor, block, d, e);
                }
            }
        }

        for (int i = effects.Count; i < matrix.Size; i++)
            effects.TransposeTimes(factors, matrix.Row(i));
        return blocks;
    }

    /// <summary>A log density that is not concave can have negative weights, which a proposal's precision must not have.</summary>
    [MethodImpl(Hot.Loop)]
    private static void AddPositive(int[] slots, ReadOnlySpan<double> plane, double share, double[] weights)
    {
        for (int row = 0; row < slots.Length; row++)
            weights[row] += share * Math.Max(plane[slots[row]], 0);
    }
}
