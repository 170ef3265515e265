namespace GpuGlmm;

/// <summary>How to draw new responses from a fit.</summary>
public sealed record DrawOptions
{
    /// <summary>Each draw is a column, and few programs could read more.</summary>
    internal const int Most = 100_000;

    /// <summary>How many sets of responses to draw.</summary>
    public int Count { get; init; } = 1;

    /// <summary>The same seed gives the same draws.</summary>
    public int Seed { get; init; } = 1;

    /// <summary>Whether the fit's units keep their predicted effects. By default every set of responses has new effects.</summary>
    public bool Conditional { get; init; }

    internal static void CheckCount(int count, int most = Most)
    {
        if (count < 1 || count > most)
            throw new GlmmException(FormattableString.Invariant($"The number of draws must be from 1 to {most:N0}, not {count}."));
    }
}
