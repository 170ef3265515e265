namespace GpuGlmm;

/// <summary>What a fit works out besides its estimates. Each costs time for every row or unit, and any of them brings R².</summary>
[Flags]
public enum FitDetails
{
    /// <summary>The estimates alone. They suffice for fixed-only and population-averaged predictions.</summary>
    None = 0,

    /// <summary>Every unit's effects, which conditional predictions need too.</summary>
    Effects = 1,

    /// <summary>A fingerprint of the rows, which a comparison of fits needs.</summary>
    Fingerprint = 2,

    /// <summary>The overdispersion check, and binned and quantile residuals for a report.</summary>
    Residuals = 4,

    /// <summary>Refits with other numbers of quadrature points, and the average marginal effects, for a report.</summary>
    PointSweep = 8,

    /// <summary>All of them.</summary>
    All = Effects | Fingerprint | Residuals | PointSweep,
}
