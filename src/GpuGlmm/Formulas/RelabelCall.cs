namespace GpuGlmm.Formulas;

/// <summary>A call of <c>factor()</c> or <c>ordered()</c> with <c>labels</c>, which renames the levels. Equal labels merge them.</summary>
/// <param name="Unlabelled">The call without its labels.</param>
/// <param name="Labels">One for each of that call's levels.</param>
internal sealed record RelabelCall(FunctionCall Unlabelled, string[] Labels)
{
    /// <summary>Null for any other expression. A single value in third place is a reference level, and no label.</summary>
    public static RelabelCall? Of(Expression expression) => expression.Bare is FunctionCall { Function: "factor" or "ordered" } call
        && (call.Named("labels") ?? (call.Unnamed is [_, _, FunctionCall { Children.Length: > 1 } third] ? third : null)) is { } labels
        ? new RelabelCall(call.Without(labels), FactorCall.Labels(labels))
        : null;
}
