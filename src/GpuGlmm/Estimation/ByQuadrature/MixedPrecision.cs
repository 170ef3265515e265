using GpuGlmm.Backends;

namespace GpuGlmm.Estimation;

/// <summary>
/// Keeps single precision to the data that it suits. With very large counts a row's terms are huge and nearly cancel, and their
/// rounding would send the search astray and pass for quadrature error.
/// </summary>
internal static class MixedPrecision
{
    /// <summary>Ordinary data differ by a fifth of this at most.</summary>
    private const double Tolerance = 1e-6;

    /// <summary>Evaluates a point again in double precision, and stays in double if single precision was off there.</summary>
    public static Position Checked(QuadratureObjective objective, Position at)
    {
        Executor executor = objective.Problem.Executor;
        if (!executor.SingleRowTerms)
            return at;
        executor.SingleRowTerms = false;
        Position exact = Position.Of(objective, at.X);
        executor.SingleRowTerms = Math.Abs(at.Value / exact.Value - 1) <= Tolerance;
        return executor.SingleRowTerms ? at : exact;
    }
}
