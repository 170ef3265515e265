namespace GpuGlmm.Kernels.Families;

/// <summary>What a model adds to its family to account for zeros. Either kind has a probability π, with a predictor of its own.</summary>
internal enum ZeroKind
{
    None,

    /// <summary>A response is zero with probability π, and otherwise comes from the family, which may give a zero too.</summary>
    Inflated,

    /// <summary>A response is zero with probability π, and otherwise comes from the family's values above zero.</summary>
    Hurdle,
}
