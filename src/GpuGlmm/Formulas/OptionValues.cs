namespace GpuGlmm.Formulas;

/// <summary>Computes a call's numeric options, such as <c>df = 4</c> or <c>knots = quantile(x, 1:3/4)</c>.</summary>
/// <param name="call">The call, for messages.</param>
/// <param name="constants">The values of the summaries in the options; null where the data are not at hand.</param>
internal sealed class OptionValues(Expression call, IReadOnlyDictionary<string, CallConstants>? constants = null) : Calculator
{
    /// <summary>A sequence reaches its end if only rounding keeps it short: 0.3 / 0.1 is below 3.</summary>
    private const double StepTolerance = 1e-10;

    /// <summary>Numbers at equal distances. The last is exactly <paramref name="to"/>.</summary>
    public static double[] Spaced(double from, double to, int count) =>
        [.. Enumerable.Range(0, count).Select(i => i == 0 ? from : i == count - 1 ? to : from + i * ((to - from) / (count - 1)))];

    public double[] List(Expression option) => Compute(option) is var values && Array.Exists(values, double.IsNaN)
        ? throw new GlmmException($"In {call}, {option} is undefined.")
        : values;

    public double Number(Expression option) => List(option) is [var only] && double.IsFinite(only)
        ? only
        : throw new GlmmException($"In {call}, {option} must be one finite number.");

    public int Whole(Expression option, string name, int least, int most = FormulaLimits.Terms) =>
        List(option) is [var only] && double.IsInteger(only) && only >= least && only <= most
            ? (int)only
            : throw new GlmmException($"In {call}, {name} must be a whole number from {least} to {most}.");

    protected override double[] Compute(Expression expression) => expression.Bare switch
    {
        ColumnName column => throw new GlmmException(
            $"In {call}, {column} stands where numbers are needed. Write them out: a formula can't see a program's variables."),
        Chain { Symbols: [":"], Children: [var from, var to] } => Steps(Number(from), Number(to), null),
        FunctionCall { IsSummary: true } summary =>
            constants?[summary.Text].Numbers ?? throw new GlmmException($"In {call}, write a number in place of {summary}."),
        FunctionCall { Function: "c" } list => [.. list.Children.SelectMany(Compute)],
        FunctionCall { Function: "seq" } sequence => Sequence(sequence),
        FunctionCall { Function: "unique", Children: [var list] } => [.. Compute(list).Distinct()],
        _ => base.Compute(expression),
    };

    private double[] Sequence(FunctionCall sequence) => sequence.Bind("from", "to", "by", "length.out") switch
    {
        [{ } from, { } to, var by, null] => Steps(Number(from), Number(to), by is null ? null : Number(by)),
        [{ } from, { } to, null, { } count] => Spaced(Number(from), Number(to), Whole(count, "length.out", 1)),
        [{ } from, null, { } by, { } count] =>
            [.. Enumerable.Range(0, Whole(count, "length.out", 1)).Select(i => Number(from) + i * Number(by))],
        _ => throw new GlmmException($"In {call}, {sequence} needs from, and two of to, by and length.out."),
    };

    private double[] Steps(double from, double to, double? by)
    {
        double step = by ?? (to < from ? -1 : 1), steps = from == to ? 0 : (to - from) / step;
        if (!(steps >= 0 && steps <= FormulaLimits.Terms))
            throw new GlmmException($"In {call}, a sequence must reach its end within {FormulaLimits.Terms} steps.");
        return [.. Enumerable.Range(0, (int)(steps + StepTolerance) + 1)
            .Select(i => step > 0 ? Math.Min(from + i * step, to) : Math.Max(from + i * step, to))];
    }
}
