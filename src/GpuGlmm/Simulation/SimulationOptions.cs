namespace GpuGlmm;

/// <summary>A count that is drawn uniformly from <paramref name="Min"/> to <paramref name="Max"/>, both included.</summary>
/// <param name="Min">The least, at least 1.</param>
/// <param name="Max">The most.</param>
public readonly record struct CountRange(long Min, long Max)
{
    /// <summary>A fixed count.</summary>
    public static implicit operator CountRange(long count) => new(count, count);

    internal CountRange Checked(string what) => Min >= 1 && Max >= Min && Max <= 1e15
        ? this
        : throw new GlmmException($"{what} must be a count from 1 to 1e15 or a rising range, not {(Min == Max ? Min : $"{Min}-{Max}")}.");
}

/// <summary>One level in simulated data.</summary>
/// <param name="Column">The column of its labels, such as <c>class</c>.</param>
/// <param name="Units">How many units each parent has; at the outermost level or a crossed one, how many there are.</param>
public sealed record SimulatedLevel(string Column, CountRange Units)
{
    /// <summary>The SD of each random effect, in the formula's order. If null, each is 1.</summary>
    public IReadOnlyList<double>? Sds { get; init; }

    /// <summary>The lower triangle of the effects' correlations, column by column. If null, they are independent.</summary>
    public IReadOnlyList<double>? Correlations { get; init; }

    /// <summary>Whether the level is crossed with the others. Each row then falls in one of its units at random.</summary>
    public bool Crossed { get; init; }

    /// <summary>The covariates that are drawn once for each unit, not for each row.</summary>
    public IReadOnlyList<string> Covariates { get; init; } = [];
}

/// <summary>The sizes and true parameters of simulated data.</summary>
public sealed record SimulationOptions
{
    /// <summary>One for each grouping column, from the outermost inwards.</summary>
    public IReadOnlyList<SimulatedLevel> Levels { get; init; } = [];

    /// <summary>The rows of each innermost unit; without levels, all the rows.</summary>
    public required CountRange Rows { get; init; }

    /// <summary>All the fixed effects, in R's order. If null, they are zero.</summary>
    public IReadOnlyList<double>? Coefficients { get; init; }

    /// <summary>Fixed effects by R's names. They replace those of <see cref="Coefficients"/>.</summary>
    public IReadOnlyDictionary<string, double>? NamedCoefficients { get; init; }

    /// <summary>The covariates that are factors, with their numbers of equally likely levels. The others are standard normal.</summary>
    public IReadOnlyDictionary<string, int>? Factors { get; init; }

    /// <summary>The residual SD (Gaussian), size k (negative binomial), shape (gamma) or precision (beta families). If null, 1.</summary>
    public double? Dispersion { get; init; }

    /// <inheritdoc cref="FitOptions.DispersionFormula"/>
    public string? DispersionFormula { get; init; }

    /// <summary>All the coefficients of that formula, in R's order. If null, they are zero.</summary>
    public IReadOnlyList<double>? DispersionCoefficients { get; init; }

    /// <inheritdoc cref="FitOptions.ZeroInflation"/>
    public string? ZeroInflation { get; init; }

    /// <inheritdoc cref="FitOptions.Hurdle"/>
    public string? Hurdle { get; init; }

    /// <summary>All the coefficients of the formula for the zeros, in R's order. If null, they are zero.</summary>
    public IReadOnlyList<double>? ZeroCoefficients { get; init; }

    /// <summary>The rising thresholds between ordered categories.</summary>
    public IReadOnlyList<double>? Thresholds { get; init; }

    /// <summary>Each row's trials, for a response such as <c>cbind(yes, no)</c> or <c>cbind(yes, n - yes)</c>.</summary>
    public CountRange? Trials { get; init; }

    /// <summary>The same seed gives the same data.</summary>
    public long Seed { get; init; } = 1;
}
