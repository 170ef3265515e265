namespace GpuGlmm.Formulas;

/// <summary>A variable with its <c>factor()</c>, <c>ordered()</c>, <c>relevel()</c> and <c>C()</c> calls taken apart.</summary>
/// <param name="Values">What the calls were applied to, or the variable itself if there were none.</param>
/// <param name="Levels">The order that <c>levels =</c> gives.</param>
/// <param name="Reference">The level that <c>ref =</c> puts first.</param>
/// <param name="ReferenceMayBePosition">Whether a number as reference counts from 1 along the levels, as in R's relevel.</param>
/// <param name="Ordered">Whether the factor was declared as ordered.</param>
/// <param name="Contrasts">How it is coded as a predictor; null for treatment contrasts.</param>
internal sealed record FactorCall(
    Expression Values, string[]? Levels = null, string? Reference = null, bool ReferenceMayBePosition = false, bool Ordered = false,
    Contrasts? Contrasts = null)
{
    /// <summary>Whether the expression is one of the calls that are taken apart.</summary>
    public static bool Matches(Expression expression) =>
        expression.Bare is FunctionCall { Function: "factor" or "as.factor" or "ordered" or "as.ordered" or "relevel" or "C" }
        && RelabelCall.Of(expression) is null;

    /// <summary>Whether the expression is a call that makes labels of its own, in an order of its own.</summary>
    public static bool MakesLabels(Expression expression) => expression.Unwrapped is FunctionCall call
        && (call.Function == "interaction" || (call.Function == "cut" && !CutCall.Of(call).GivesNumbers)
            || RelabelCall.Of(call) is not null);

    /// <summary>Those labels, whether or not a row has them.</summary>
    public static IEnumerable<string> LabelsMade(Expression call, IReadOnlyDictionary<string, CallConstants> constants) =>
        (RelabelCall.Of(call.Unwrapped)?.Labels ?? constants[call.Unwrapped.Text].Levels!).Distinct();

    public static bool IsFactor(Expression expression) => Matches(expression) || MakesLabels(expression);

    /// <summary>Whether the expression has the form that <see cref="Labels"/> reads.</summary>
    public static bool IsList(Expression expression) => expression.Bare is TextLiteral or NumberLiteral
        or FunctionCall { Function: "c" or "seq" } or Chain { Symbols: [":"], Children: [NumberLiteral or Prefix, _] };

    public static FactorCall Of(Expression expression)
    {
        if (!Matches(expression))
        {
            return new FactorCall(expression).InOrder(expression.Bare is FunctionCall { Function: "cut" } cut
                ? CutCall.Of(cut) is { Ordered: true, GivesNumbers: false }
                : RelabelCall.Of(expression) is { } renamed && Of(renamed.Unlabelled).Ordered);
        }
        var call = (FunctionCall)expression.Bare;
        if (call.Function == "C" && call.Bind("object", "contr", "how.many", "base") is [{ } factor, var contrasts, var count, var first])
        {
            var coded = Of(factor);

            // patsy names the reference level within its contrasts.
            if (contrasts is FunctionCall { Function: "Treatment" } patsy && (count ?? first) is null)
                return coded with { Reference = OneLabel(patsy.Bind("reference")[0]!, call), Contrasts = null };
            return coded with { Contrasts = Formulas.Contrasts.Of(call, contrasts, count, first, coded.Ordered) };
        }
        bool relevel = call.Function == "relevel";
        var arguments = relevel ? call.Bind("x", "ref") : call.Bind("x", "levels", "ref", "ordered");
        var result = Of(arguments[0]!);
        if (!relevel && arguments[1] is { } levels)
            result = new FactorCall(result.Values, Labels(levels), Ordered: result.Ordered);
        if (arguments[relevel ? 1 : 2] is { } reference)
            result = result with { Reference = OneLabel(reference, call), ReferenceMayBePosition = relevel && reference is NumberLiteral };
        return result.InOrder(
            call.Function is "ordered" or "as.ordered" || call.Flag(relevel ? null : arguments[3], "ordered", result.Ordered));
    }

    /// <summary>The labels that a constant, a <c>c(…)</c> or a sequence such as <c>1:5</c> lists.</summary>
    public static string[] Labels(Expression list) => list.Bare switch
    {
        TextLiteral text => [text.Value],
        LogicalLiteral logical => [logical.Value ? "TRUE" : "FALSE"],
        FunctionCall { Function: "c" } call => [.. call.Children.SelectMany(Labels)],
        NumberLiteral or Prefix or Chain or FunctionCall { Function: "seq" } when Formula.ColumnsOf([list]) is [] =>
            Array.ConvertAll(new OptionValues(list).List(list), NumberLiteral.Spell),
        _ => throw new GlmmException($"{list} should list values, with text in quotes, as in c(\"low\", \"high\") or 1:5."),
    };

    /// <summary>The order that the data gave to the levels, if the values are a column that they store as a factor.</summary>
    public string[]? DeclaredLevels(IReadOnlyDictionary<string, CallConstants> constants) =>
        Values.Unwrapped is ColumnName column ? constants.GetValueOrDefault(column.Text)?.Levels : null;

    private static string OneLabel(Expression reference, FunctionCall call) =>
        Labels(reference) is [var only] ? only : throw new GlmmException($"{call} needs a single reference level.");

    private FactorCall InOrder(bool ordered) => this with { Ordered = ordered, Contrasts = ordered ? Formulas.Contrasts.Polynomial : null };
}

/// <summary>A test of labels: <c>x == "a"</c>, <c>x != "a"</c> or <c>x %in% c("a", "b")</c>.</summary>
internal sealed record Membership(Expression Subject, string[] Labels, string Symbol)
{
    public static Membership? Of(Expression expression) => expression.Bare switch
    {
        Chain { Symbols: ["%in%"], Children: [var subject, var list] } => new(subject, FactorCall.Labels(list), "%in%"),
        Chain { Symbols: ["==" or "!="], Children: [var subject, TextLiteral text] } test => new(subject, [text.Value], test.Symbols[0]),
        Chain { Symbols: ["==" or "!="], Children: [TextLiteral text, var subject] } test => new(subject, [text.Value], test.Symbols[0]),
        _ => null,
    };
}
