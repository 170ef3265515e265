namespace GpuGlmm;

/// <summary>Fits of the same rows, from the fewest parameters to the most.</summary>
public sealed record Comparison
{
    internal Comparison(IReadOnlyList<ComparedModel> models, IReadOnlyList<FitWarning> warnings) => (Models, Warnings) = (models, warnings);

    /// <summary>The fits, each with its test against the one before.</summary>
    public IReadOnlyList<ComparedModel> Models { get; }

    /// <summary>Why a test is missing, or should be doubted.</summary>
    public IReadOnlyList<FitWarning> Warnings { get; }
}

/// <summary>One line of a <see cref="Comparison"/>.</summary>
public sealed record ComparedModel
{
    internal ComparedModel(string name, GlmmFit fit) => (Name, Fit) = (name, fit);

    /// <summary>The name that the fit was given.</summary>
    public string Name { get; }

    /// <summary>The fit, with its log-likelihood, AIC and BIC.</summary>
    public GlmmFit Fit { get; }

    /// <summary>Twice the gain in log-likelihood over the model before. Null where there is no likelihood-ratio test.</summary>
    public double? Statistic { get; internal init; }

    /// <summary>The parameters that were added.</summary>
    public int? Df { get; internal init; }

    /// <summary>
    /// How many of them are variances, which the smaller model puts on the boundary. With any, the p-value is from an equal mixture of
    /// chi-squared distributions with Df - 1 and Df degrees of freedom: the limiting distribution for one, and a bound for more.
    /// </summary>
    public int BoundaryParameters { get; internal init; }

    /// <summary>The p-value.</summary>
    public double? PValue { get; internal init; }

    /// <summary>The p-value from a parametric bootstrap, if one was asked for. It needs no limiting distribution.</summary>
    public double? BootstrapPValue { get; internal init; }
}
