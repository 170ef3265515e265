using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation.Linear;

/// <summary>The likelihood at one point, with what the optimisers need besides.</summary>
/// <param name="Position">ψ, the value and the gradient.</param>
/// <param name="Information">Computes X'V⁻¹X.</param>
/// <param name="Scores">The parts of each level's gradient.</param>
internal sealed record LinearPoint(Position Position, Func<double[][]> Information, FactorScores[] Scores);

/// <summary>
/// The Gaussian log-likelihood in closed form, with Var y = σ²V and Λ = C / σ:
/// <code>
/// ML      -2ℓ = n log 2πσ² + log |V| + (y - Xβ)'V⁻¹(y - Xβ) / σ²
/// REML    -2ℓ = the same - p log 2πσ² + log |X'V⁻¹X|,   with X in the user's units
/// </code>
/// The data give β and all that concerns it; one more sweep gives the rest at that β.
/// See docs/methods/linear-models.md.
/// </summary>
internal sealed class LinearLikelihood(FitProblem problem, ILinearData data)
{
    private readonly ParameterMap parameters = problem.Parameters;
    private readonly int p = problem.Parameters.Fixed, r = problem.Parameters.Shape.Random.Length;
    private readonly bool reml = problem.Options.Reml;
    private readonly double userUnits = problem.Options.Reml ? Dense.LogDeterminant(problem.Spec.FixedMap) : 0;

    public FitProblem Problem => problem;

    public ILinearData Data => data;

    /// <summary>The rows' total weight, less the fixed effects under REML.</summary>
    public double Degrees => problem.Facts.Weight - (reml ? p : 0);

    /// <summary>The place in a level's Λ, row by row, of each of its parameters.</summary>
    public static int[] FactorIndices(LevelParameters level)
    {
        int[] indices = new int[level.Count];
        for (int e = 0; e < indices.Length; e++)
            indices[e] = level.Shape.Columns[level.Entries[e].Row] * level.Dimensions + level.Entries[e].Column;
        return indices;
    }

    /// <summary>Evaluates at ψ, or returns null where the arithmetic fails.</summary>
    /// <param name="x">ψ.</param>
    /// <param name="profile">Whether to replace β by its best value.</param>
    /// <param name="complete">Whether to fill <see cref="FactorScores.Complete"/>.</param>
    public LinearPoint? At(double[] x, bool profile, bool complete = false)
    {
        double sigma = Math.Exp(x[p]);
        double[][] factors = Factors(x, sigma);
        if (data.At(problem, factors, sigma, profile ? null : x[..p]) is not { } part)
            return null;
        (double logDeterminant, double squares, FactorScores[] scores) = Descend(factors, part, complete);
        double value = userUnits - (Degrees * (Math.Log(2 * Math.PI) + 2 * x[p]) + logDeterminant + squares) / 2;

        x = [.. part.Beta, .. x[p..]];
        double[] gradient = new double[x.Length];
        Dense.Scale(part.Slope, 1 / (sigma * sigma)).CopyTo(gradient, 0);
        gradient[p] = squares - Degrees;
        for (int l = 0, i = p + 1; l < scores.Length; l++)
        {
            foreach (int index in FactorIndices(parameters.Levels[l]))
            {
                gradient[i] = (scores[l].QuadraticTerm[index] - scores[l].TraceTerm[index]) / sigma;
                gradient[p] -= x[i] * gradient[i++];
            }
        }

        return double.IsFinite(value + gradient[p]) ? new LinearPoint(new Position(x, value, gradient), part.Information, scores) : null;
    }

    /// <summary>X'V⁻¹X / σ².</summary>
    public double[][] FixedInformation(LinearPoint at) =>
        Array.ConvertAll(at.Information(), row => Dense.Scale(row, Math.Exp(-2 * at.Position.X[p])));

    private double[][] Factors(double[] x, double sigma)
    {
        double[][] factors = new double[parameters.Levels.Length][];
        for (int l = 0, i = p + 1; l < factors.Length; l++)
        {
            factors[l] = new double[r * parameters.Levels[l].Dimensions];
            foreach (int index in FactorIndices(parameters.Levels[l]))
                factors[l][index] = x[i++] / sigma;
        }

        return factors;
    }

    /// <summary>The sweep on the standardised residual.</summary>
    private (double LogDeterminant, double Squares, FactorScores[] Scores) Descend(double[][] factors, FixedPart part, bool complete)
    {
        int length = 2;
        foreach (double[] factor in factors)
            length += FactorScores.Length(factor.Length, complete);

        double[] sums = problem.Sum(length, (device, index, batch, sums) =>
        {
            Elimination elimination = Elimination.Of(device, batch, factors, part.Rows(device, index, batch, sums[1..]));
            device.LetTotalsLag(sums);
            elimination.AddLogDeterminant(sums);
            elimination.AddSquares(1, sums[1..]);
            FactorScores.Add(elimination, complete, sums[2..]);
        });

        var scores = new FactorScores[factors.Length];
        for (int l = 0; l < scores.Length; l++)
        {
            int end = length;
            length -= FactorScores.Length(factors[l].Length, complete);
            scores[l] = FactorScores.Read(sums[length..end], factors[l].Length);
            if (part.DeterminantSlopes is { } slopes)
                Dense.AddTo(scores[l].QuadraticTerm, slopes[l]);
        }

        return (sums[0] + part.LogDeterminant, sums[1] + part.WithinSquares, scores);
    }
}
