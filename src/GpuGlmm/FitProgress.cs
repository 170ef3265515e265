namespace GpuGlmm;

/// <summary>The state of a fit after one iteration.</summary>
/// <param name="Iteration">Iterations so far.</param>
/// <param name="Stage">What took the step, such as <c>EM</c> or <c>Newton</c>.</param>
/// <param name="Points">The quadrature points in use, from the innermost level outwards.</param>
/// <param name="Objective">The log-likelihood under those points, plus any log prior.</param>
public sealed record FitProgress(int Iteration, string Stage, IReadOnlyList<int> Points, double Objective)
{
    /// <summary>The stage of a report that a bootstrap has finished this many replicates. It has no objective.</summary>
    internal const string Bootstrap = "bootstrap";
}
