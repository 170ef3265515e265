using GpuGlmm.Formulas;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Tables;

namespace GpuGlmm.Design;

/// <summary>How the response is read.</summary>
/// <param name="Kind">The values that the family accepts.</param>
/// <param name="Family">The family's name, for messages.</param>
/// <param name="Variable">The left side. Its levels, if any, are the categories in order: failure then success, for a binomial.</param>
/// <param name="Weights">The column of row weights.</param>
/// <param name="WeightsAreTrials">Whether the response is a proportion, and that column holds its trials instead of weights.</param>
/// <param name="Precision">How finely such proportions are written.</param>
internal sealed record ResponseSpec(
    ResponseKind Kind, string Family, VariableSpec Variable, string? Weights, bool WeightsAreTrials, WrittenPrecision? Precision)
{
    public string[]? Categories => Variable.Levels;
}

/// <summary>What a part of the data shows of the response.</summary>
/// <param name="Values">The categories, or the moments of the numbers (of the proportions, for a binomial).</param>
/// <param name="Precision">How finely a binomial response in one column is written; null if it is only 0 and 1.</param>
internal sealed record ResponseSummary(VariableSummary Values, WrittenPrecision? Precision)
{
    /// <summary>Each category costs a threshold. A response with more is a measurement that was given the wrong family.</summary>
    private const int MostCategories = 200;

    public static ResponseSummary Of(ModelFrame frame, DesignOptions options)
    {
        var response = frame.Formula.Response;
        bool binomial = options.Response == ResponseKind.Binomial;
        if (options.Response == ResponseKind.Ordered
            || (binomial && (FactorCall.Matches(response) || frame.Evaluator.KindOf(response) == ValueKind.Text)))
            return new ResponseSummary(VariableSummary.Of(frame, response, asFactor: true), null);
        bool paired = binomial && ResponseReader.IsPair(response);
        double[] values = paired ? ResponseReader.Pair(frame).Proportions : ResponseReader.Numbers(frame, options.Response, options.Family);
        return new ResponseSummary(
            new VariableSummary(response.Text, ValueKind.Number, null, Moments.Of(values, options.Threads)),
            binomial && !paired && ResponseReader.FirstNotCount(values) >= 0 ? WrittenPrecision.Of(values) : null);
    }

    public ResponseSummary Merge(ResponseSummary other) =>
        new(Values.Merge(other.Values), other.Precision is null ? Precision : Precision?.Merge(other.Precision) ?? other.Precision);

    public ResponseSpec Learn(Formula formula, DesignOptions options, IReadOnlyDictionary<string, CallConstants> constants)
    {
        var variable = Factors.Learn(formula.Response, Values, constants);
        string name = variable.Name;
        if (variable.Levels is [var only])
            throw Constant(name, SafeText.Quote(only));
        if (variable.Levels is { Length: > 2 } && options.Response == ResponseKind.Binomial)
        {
            throw new GlmmException($"A binomial response has two values, but {name} has {variable.Levels.Length}: "
                + $"{Factors.List(variable.Levels)}. For ordered categories, use the ordinal family.");
        }
        if (variable.Levels is { Length: > MostCategories })
        {
            throw new GlmmException($"The response {name} has {variable.Levels.Length} categories, and the {options.Family} family's "
                + $"limit is {MostCategories}. Group the values, or use a family for numbers.");
        }
        if (variable.Levels is null && Values.Moments is { Squares: 0, Mean: var value })
        {
            // Equal proportions still carry information, and so do equal values at different offsets.
            if (options.Response == ResponseKind.Binomial && value is 0 or 1)
                throw Constant(name, value == 0 ? "0 (no successes)" : "1 (no failures)");
            if (options.Response != ResponseKind.Binomial && (formula.Offsets.Count == 0 || value == 0))
                throw Constant(name, NumberLiteral.Spell(value));
        }
        if (Precision is not null && options.Survey is { RowsSampled: true })
            throw new GlmmException($"{name} holds proportions, and sampling weights are not trials. Write cbind(successes, failures).");
        return new ResponseSpec(options.Response, options.Family, variable, options.Weights, Precision is not null, Precision);
    }

    private static GlmmException Constant(string name, string value) =>
        new($"The response {name} is constant: it is {value} in every row that is used, so there is nothing to fit.");
}
