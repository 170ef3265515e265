namespace GpuGlmm.Formulas;

/// <summary>Sizes past which a formula is refused before anything large is allocated.</summary>
internal static class FormulaLimits
{
    /// <summary>Room for the most terms, with names of 50 characters.</summary>
    public const int Characters = 100_000;

    /// <summary>Parentheses, calls, signs and powers inside one another. Each takes a few frames of the stack.</summary>
    public const int Depth = 50;

    /// <summary>Columns of the fixed effects. A square matrix of this size takes 800 MB.</summary>
    public const int Columns = 10_000;

    /// <summary>Terms after expansion, which are compared pair by pair; and the dense columns of one curve.</summary>
    public const int Terms = 2_000;

    /// <summary>Their covariance matrix then has 1,275 parameters, which is already more than data support.</summary>
    public const int EffectsPerLevel = 50;

    public static GlmmException TooManyLevels(Expression values) =>
        new($"{values} has more than {Columns} distinct values, the limit for a factor. "
            + $"If they are measurements, model them as numbers; if they name groups, write (1 | {values}).");

    public static void RequireLength(string formula)
    {
        if (formula.Length > Characters)
            throw new GlmmException($"The formula has {formula.Length} characters; the limit is {Characters}.");
    }
}
