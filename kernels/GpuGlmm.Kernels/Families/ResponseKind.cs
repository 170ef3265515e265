namespace GpuGlmm.Kernels.Families;

/// <summary>The values that a family accepts as its response, and how they reach the kernels.</summary>
internal enum ResponseKind
{
    /// <summary>Successes out of trials. Kernels see the proportion, and the trials multiply the row's weight.</summary>
    Binomial,

    /// <summary>Whole numbers from zero.</summary>
    Count,

    /// <summary>Any finite number.</summary>
    Real,

    /// <summary>Numbers above zero.</summary>
    Positive,

    /// <summary>Ordered categories, numbered from zero. Thresholds take the place of the intercept.</summary>
    Ordered,

    /// <summary>Numbers strictly between 0 and 1.</summary>
    Proportion,
}
