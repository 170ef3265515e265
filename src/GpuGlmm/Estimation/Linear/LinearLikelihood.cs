using GpuGlmm.Backends;
using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation.Linear;

/// <summary>The likelihood at one point, with what the optimisers need besides.</summary>
/// <param name="Position">ψ, the value and the gradient.</param>
/// <param name="Information">X*'V⁻¹X*, for the columns of the <see cref="WithinBasis"/>.</param>
/// <param name="Scores">The parts of each level's gradient.</param>
internal sealed record LinearPoint(Position Position, double[][] Information, FactorScores[] Scores);

/// <summary>
/// The Gaussian log-likelihood in closed form, with Var y = σ²V and Λ = C / σ:
/// <code>
/// ML      -2ℓ = n log 2πσ² + log |V| + (y - Xβ)'V⁻¹(y - Xβ) / σ²
/// REML    -2ℓ = the same - p log 2πσ² + log |X'V⁻¹X|,   with X in the user's units
/// </code>
/// One sweep over the <see cref="ReducedData"/> gives X'V⁻¹X and so β; a second gives the rest at that β.
/// See docs/methods/linear-models.md.
/// </summary>
internal sealed class LinearLikelihood(FitProblem problem, ReducedData data)
{
    private readonly ParameterMap parameters = problem.Parameters;
    private readonly int p = problem.Parameters.Fixed, r = problem.Parameters.Shape.Random.Length;
    private readonly bool reml = problem.Options.Reml;
    private readonly double userUnits = problem.Options.Reml ? Dense.LogDeterminant(problem.Spec.FixedMap) : 0;

    public FitProblem Problem => problem;

    public ReducedData Data => data;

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
        double[] sums = problem.Sum((p + 1) * (p + 1), (device, index, batch, sums) =>
            Eliminate(device, batch, factors, data.Rows(device, index, batch)).AddSquares(p + 1, sums));
        double[][] between = Dense.Symmetric(sums, p + 1);
        if (Cholesky.Of(Dense.Matrix(p, p, (i, j) => between[i][j] + data.Within[i][j])) is not { } information)
            return null;

        WithinBasis basis = data.Basis;
        double[] side = Dense.Add(between[p], data.Within[p])[..p];
        double[] delta = profile ? information.Solve(side) : basis.Orthogonal(Dense.Add(x[..p], basis.Reference, -1));
        double[] residual = Dense.Scale([.. Dense.Scale(delta, -1), 1], 1 / sigma);
        (double logDeterminant, double squares, FactorScores[] scores) = Descend(factors, information, residual, complete);
        squares += Dense.Dot(residual, Dense.Multiply(data.Within, residual));
        for (int j = 0; j < p && reml; j++)
            logDeterminant += 2 * Math.Log(information.Lower[j][j]);
        double value = userUnits - (Degrees * (Math.Log(2 * Math.PI) + 2 * x[p]) + logDeterminant + squares) / 2;

        double[] gradient = new double[x.Length], slope = Dense.Add(side, Dense.Multiply(information.Matrix, delta), -1);
        if (profile)
            x = [.. Dense.Add(basis.Reference, basis.Original(delta)), .. x[p..]];
        else
            Dense.Scale(Dense.Multiply(basis.Lower, slope), 1 / (sigma * sigma)).CopyTo(gradient, 0);
        gradient[p] = squares - Degrees;
        for (int l = 0, i = p + 1; l < scores.Length; l++)
        {
            foreach (int index in FactorIndices(parameters.Levels[l]))
            {
                gradient[i] = (scores[l].QuadraticTerm[index] - scores[l].TraceTerm[index]) / sigma;
                gradient[p] -= x[i] * gradient[i++];
            }
        }

        return double.IsFinite(value + gradient[p]) ? new LinearPoint(new Position(x, value, gradient), information.Matrix, scores) : null;
    }

    /// <summary>X'V⁻¹X / σ².</summary>
    public double[][] FixedInformation(LinearPoint at) =>
        Array.ConvertAll(Dense.Sandwich(data.Basis.Lower, at.Information), row => Dense.Scale(row, Math.Exp(-2 * at.Position.X[p])));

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

    private Elimination Eliminate(Workspace device, Batch batch, double[][] factors, UnitMatrix rows)
    {
        var shared = new UnitMatrix[factors.Length];
        for (int l = 0; l < shared.Length; l++)
            shared[l] = UnitSet.Shared(device.Arena, factors[l], r, factors[l].Length / r);
        return Elimination.Of(UnitSet.Of(device.Arena, batch), shared, rows);
    }

    /// <summary>
    /// The second sweep, on the standardised residual. Under REML it also takes X whitened by its information: the squares of those
    /// columns have the gradient of log |X'V⁻¹X|.
    /// </summary>
    private (double LogDeterminant, double Squares, FactorScores[] Scores) Descend(
        double[][] factors, Cholesky information, double[] residual, bool complete)
    {
        int columns = reml ? p + 1 : 1, length = 2;
        double[] combinations = new double[columns * (p + 1)];
        for (int j = 0; j < columns; j++)
            (j + 1 < columns ? information.Backward(Dense.Basis(p, j)) : residual).CopyTo(combinations, j * (p + 1));
        foreach (double[] factor in factors)
            length += FactorScores.Length(factor.Length, complete);

        double[] sums = problem.Sum(length, (device, index, batch, sums) =>
        {
            UnitMatrix all = data.Rows(device, index, batch), rows = new UnitSet(device.Arena, batch.Levels[0]).Zeros(r, r + columns);
            rows[.., ..r].Add(all[.., ..r]);
            rows[.., r..].AddProduct(all[.., r..], UnitSet.Shared(device.Arena, combinations, columns, p + 1).T);
            Elimination elimination = Eliminate(device, batch, factors, rows);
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
        }

        return (sums[0], sums[1], scores);
    }
}
