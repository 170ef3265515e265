using GpuGlmm.Backends;

namespace GpuGlmm.Estimation.Linear;

/// <summary>A linear model's data in a form that gives, for any variances, all that concerns the fixed effects.</summary>
internal interface ILinearData
{
    /// <summary>The sum of squares of the response less the offset.</summary>
    double ResponseSquares { get; }

    /// <summary>The sum of squares of the residuals from a β near the estimate.</summary>
    double ResidualSquares { get; }

    /// <summary>What is left of the response when the innermost units' effects are taken as fixed.</summary>
    double WithinSquares { get; }

    /// <summary>The number of coefficients of that regression.</summary>
    double WithinRank { get; }

    /// <summary>Returns null where the arithmetic fails.</summary>
    /// <param name="problem">The model and data.</param>
    /// <param name="factors">Each level's Λ, r × q, row by row.</param>
    /// <param name="sigma">The residual SD.</param>
    /// <param name="beta">β, or null for its best value.</param>
    FixedPart? At(FitProblem problem, double[][] factors, double sigma, double[]? beta);
}

/// <summary>
/// Gives [A T] of a batch's innermost units, where the last column of T is the residual over σ. It may add to the first of the sums
/// some of that residual's squares within units.
/// </summary>
internal delegate UnitMatrix ResidualRows(Workspace device, int index, Batch batch, Span<double> squares);

/// <summary>The fixed effects' part in the likelihood at one point.</summary>
/// <param name="Beta">β.</param>
/// <param name="Slope">X'V⁻¹(y - Xβ).</param>
/// <param name="Information">Computes X'V⁻¹X.</param>
/// <param name="Rows">The reduced rows.</param>
internal sealed record FixedPart(double[] Beta, double[] Slope, Func<double[][]> Information, ResidualRows Rows)
{
    /// <summary>The standardised residual's squares within units that <see cref="Rows"/> does not add.</summary>
    public double WithinSquares { get; init; }

    /// <summary>Under REML, log |X'V⁻¹X|.</summary>
    public double LogDeterminant { get; init; }

    /// <summary>
    /// Under REML, the gradient of minus half of that in each level's Λ. It is null if further columns of <see cref="Rows"/> carry it.
    /// </summary>
    public double[][]? DeterminantSlopes { get; init; }
}
