namespace GpuGlmm.Formulas;

/// <summary>A call of <c>interaction()</c>, which makes one factor of the combinations of several.</summary>
/// <param name="Call">The call.</param>
/// <param name="Factors">What is combined.</param>
/// <param name="Separator">What joins their labels.</param>
/// <param name="LastVariesFastest">R's <c>lex.order</c>.</param>
/// <param name="DropsUnused">Whether combinations that are in no row are left out of the numbering.</param>
internal sealed record InteractionCall(FunctionCall Call, Expression[] Factors, string Separator, bool LastVariesFastest, bool DropsUnused)
{
    /// <summary>All combinations are listed and saved, though only those in the data get a column.</summary>
    private const int MostCombinations = 50 * FormulaLimits.Columns;

    public static InteractionCall Of(FunctionCall call)
    {
        Expression[] factors = call.Unnamed;
        Expression?[] options = [call.Named("sep"), call.Named("lex.order"), call.Named("drop")];
        if (factors.Length == 0 || factors.Length + options.Count(option => option is not null) < call.Children.Length
            || options[0] is not (null or TextLiteral))
            throw new GlmmException($"The arguments of {call} don't match interaction(..., drop, sep, lex.order).");
        return new InteractionCall(
            call, factors, (options[0] as TextLiteral)?.Value ?? ".", call.Flag(options[1], "lex.order"), call.Flag(options[2], "drop"));
    }

    /// <summary>Every combination of the factors' levels, in R's order.</summary>
    public string[] Levels(Func<Expression, string[]> levelsOf) => Factors.Select(levelsOf).Aggregate((left, right) =>
        (long)left.Length * right.Length > MostCombinations ? throw FormulaLimits.TooManyLevels(Call)
        : LastVariesFastest ? [.. from a in left from b in right select a + Separator + b]
        : [.. from b in right from a in left select a + Separator + b]);

    /// <summary>Each row's combination. It is missing where any of the factors is.</summary>
    public Labelled Combine(Func<Expression, Labelled> labelsOf) => Factors.Select(labelsOf).Aggregate((left, right) =>
    {
        var codes = new int[left.Codes.Length];
        var labels = new List<string>();
        var known = new Dictionary<long, int>();
        for (int row = 0; row < codes.Length; row++)
        {
            var (a, b) = (left.Codes[row], right.Codes[row]);
            long pair = (long)a * right.Labels.Count + b;
            if (a < 0 || b < 0)
                codes[row] = -1;
            else if (!known.TryGetValue(pair, out codes[row]))
            {
                known[pair] = codes[row] = labels.Count;
                labels.Add(left.Labels[a] + Separator + right.Labels[b]);
            }
        }
        return new Labelled(codes, labels);
    });
}
