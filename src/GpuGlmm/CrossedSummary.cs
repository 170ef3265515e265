namespace GpuGlmm;

/// <summary>How the effects of crossed levels were integrated out.</summary>
public enum CrossedMethod
{
    /// <summary>In closed form, as a linear model allows.</summary>
    Exact,

    /// <summary>By weighted draws, which leave only Monte Carlo error.</summary>
    ImportanceSampling,

    /// <summary>By draws whose weights were too unequal for that. The log-likelihood is a lower bound.</summary>
    LowerBound,

    /// <summary>By the Laplace approximation, together with the nested effects.</summary>
    Laplace,
}

/// <summary>How the effects of crossed levels were integrated out, and how exactly.</summary>
public sealed record CrossedSummary
{
    internal CrossedSummary()
    {
    }

    /// <summary>The method.</summary>
    public CrossedMethod Method { get; internal init; }

    /// <summary>How many effects the crossed levels have.</summary>
    public int Effects { get; internal init; }

    /// <summary>How many draws of them were taken; zero for a method that takes none.</summary>
    public int Draws { get; internal init; }

    /// <summary>The number of equally weighted draws that their importance weights are worth.</summary>
    public double? EffectiveDraws { get; internal init; }

    /// <summary>The standard error of the log-likelihood from the draws.</summary>
    public double? MonteCarloError { get; internal init; }

    internal bool IsLowerBound => Method == CrossedMethod.LowerBound;
}
