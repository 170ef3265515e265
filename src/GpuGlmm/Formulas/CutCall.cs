namespace GpuGlmm.Formulas;

/// <summary>A call of <c>cut()</c>, which makes a factor of the intervals that a number falls in.</summary>
internal sealed record CutCall(
    FunctionCall Call, Expression Breaks, Expression? Labels, bool IncludeLowest, bool Right, Expression? Digits, bool Ordered)
{
    /// <summary>R's digits in a label, unless more are asked for, and the most that it goes up to so that the breaks differ.</summary>
    private const int UsualDigits = 3, MostDigits = 12;

    /// <summary>With <c>labels = FALSE</c>, the result is each interval's number and no factor.</summary>
    public bool GivesNumbers => Labels?.AsFlag == false;

    public static CutCall Of(FunctionCall call) =>
        call.Bind("x", "breaks", "labels", "include.lowest", "right", "dig.lab", "ordered_result")
            is [_, { } breaks, var labels, var lowest, var right, var digits, var ordered]
            ? new CutCall(call, breaks, labels, call.Flag(lowest, "include.lowest"), call.Flag(right, "right", ifAbsent: true), digits,
                call.Flag(ordered, "ordered_result"))
            : throw new GlmmException($"{call} needs a number of intervals or their ends, as in cut(x, 3) or cut(x, c(0, 18, 65, Inf)).");

    /// <summary>Each value's interval, from 0; or -1 outside them all.</summary>
    public int[] Intervals(double[] values, double[] breaks) => Array.ConvertAll(values, x =>
    {
        int at = Array.BinarySearch(breaks, x), interval = at < 0 ? ~at - 1 : Right ? at - 1 : at;
        if (at >= 0 && IncludeLowest)
            interval = Math.Clamp(interval, 0, breaks.Length - 2);
        return interval < breaks.Length - 1 ? interval : -1;
    });

    /// <summary>One label for each interval: those that the call lists, or else R's, such as (0,18].</summary>
    public string[]? Levels(double[] breaks, OptionValues options)
    {
        if (GivesNumbers)
            return null;
        int count = breaks.Length - 1;
        if (Labels is not null)
        {
            string[] listed = FactorCall.Labels(Labels);
            return listed.Length == count ? listed : throw new GlmmException($"{Call} has {count} intervals, but {listed.Length} labels.");
        }
        int least = Digits is null ? UsualDigits : options.Whole(Digits, "dig.lab", 1, 50);
        for (int digits = least; digits <= Math.Max(least, MostDigits); digits++)
        {
            // R pads Inf to the width of -Inf where both occur.
            string[] ends = Array.ConvertAll(breaks, end =>
                (end == double.PositiveInfinity && double.IsInfinity(breaks[0]) ? " " : "") + Rounding.Spell(end, digits));
            if (ends.Distinct().Count() == ends.Length)
            {
                return [.. Enumerable.Range(0, count).Select(i => (!Right || (IncludeLowest && i == 0) ? "[" : "(")
                    + $"{ends[i]},{ends[i + 1]}" + (Right || (IncludeLowest && i == count - 1) ? "]" : ")"))];
            }
        }
        return [.. Enumerable.Range(1, count).Select(i => $"Range_{i}")];
    }
}
