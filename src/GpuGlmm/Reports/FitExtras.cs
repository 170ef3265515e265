namespace GpuGlmm;

/// <summary>What a fit's summary or JSON shows only on request.</summary>
[Flags]
public enum FitExtras
{
    /// <summary>Nothing more.</summary>
    None = 0,

    /// <summary>The covariance of all estimates, and in a summary the variances and covariances of the effects.</summary>
    Covariance = 1,

    /// <summary>The intraclass correlations, the median odds or rate ratios, and R².</summary>
    VarianceMeasures = 2,
}
