using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Formulas;

/// <summary>The texts of a model's formulas for its dispersion and its zeros; null where it has none.</summary>
internal sealed record FurtherTexts(string? Dispersion = null, string? Zero = null, ZeroKind Zeros = ZeroKind.None)
{
    /// <summary>Checks a user's options against each other and against the family.</summary>
    public static FurtherTexts Of(FamilyModel family, string? dispersion, string? zeroInflation, string? hurdle)
    {
        if (zeroInflation is not null && hurdle is not null)
            throw new GlmmException("A model has zero inflation or a hurdle, not both.");
        if (dispersion is not null && family.Dispersion is null)
        {
            throw new GlmmException($"The {family.Name} family has no dispersion for a formula to describe. "
                + $"These families have one: {Names(other => other.Dispersion is not null)}.");
        }

        ZeroKind zeros = zeroInflation is not null ? ZeroKind.Inflated : hurdle is not null ? ZeroKind.Hurdle : ZeroKind.None;
        if (zeros.Suits(family))
            return new FurtherTexts(dispersion, zeroInflation ?? hurdle, zeros);
        ZeroKind other = zeros == ZeroKind.Hurdle ? ZeroKind.Inflated : ZeroKind.Hurdle;
        throw new GlmmException($"The {family.Name} family can't have {Describe(zeros)}, which is for {Names(each => zeros.Suits(each))}."
            + (other.Suits(family) ? $" For its zeros, use {Describe(other)}." : ""));
    }

    public static string Describe(ZeroKind zeros) => zeros == ZeroKind.Hurdle ? "a hurdle" : "zero inflation";

    private static string Names(Func<FamilyModel, bool> has) =>
        string.Join(", ", FamilyRegistry.All.Where(has).Select(family => family.Name).Distinct());
}

/// <summary>A formula for the log of the dispersion or the logit of the probability of a zero, with fixed effects and offsets.</summary>
/// <param name="Text">The formula as R would print it.</param>
/// <param name="Fixed">Its terms.</param>
/// <param name="Offsets">What stands inside each <c>offset()</c>.</param>
internal sealed record FurtherFormula(string Text, TermList Fixed, Expression[] Offsets)
{
    /// <param name="text">The formula, or null.</param>
    /// <param name="what">What it describes, for messages.</param>
    /// <param name="isColumn">Whether the data have a column of a name.</param>
    public static FurtherFormula? Parse(string? text, string what, Func<string, bool> isColumn)
    {
        if (text is null)
            return null;
        if (text.AsSpan().Trim() is "" or "~")
            throw new GlmmException($"The formula for {what} is empty. For the same value in every row, write ~ 1.");
        Expression right = Parser.ParseOneSided(text, isColumn);
        var expander = new TermExpander();
        TermList terms = expander.Expand(right);
        if (expander.Specials.Find(special => special is not FunctionCall) is { } bar)
        {
            throw new GlmmException($"The formula for {what} can't have the random term ({bar}). It holds fixed effects and offsets only. "
                + "A grouping with few units can enter it as a factor.");
        }

        Expression[] offsets =
            [.. expander.Specials.Select(call => ((FunctionCall)call).Bind("object")[0]?.AsColumn).OfType<Expression>().DistinctBy(
                o => o.Text)];
        return terms is { Intercept: false, Terms: [] } && offsets.Length == 0
            ? throw new GlmmException($"The formula for {what} has no terms. Leave it out, or write ~ 1 for the same value in every row.")
            : new FurtherFormula($"~ {right}", terms, offsets);
    }
}
