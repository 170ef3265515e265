using GpuGlmm.Design;
using GpuGlmm.Formulas;
using GpuGlmm.Tables;

namespace GpuGlmm.Simulation;

/// <summary>Simulated covariates as the design code reads them.</summary>
internal static class CovariateParts
{
    public static Frame FrameOf(Column[] columns, int rows, long firstRow) =>
        new(Array.ConvertAll(columns, column => new ColumnRequest(column.Name)), columns, rows, firstRow,
            row => $"simulated row {row + 1}");

    /// <summary>How to evaluate the formula. Its centres and knots come from all the rows, as in a fit.</summary>
    public static FrameRequest Request(Formula formula, IEnumerable<Frame> frames)
    {
        var constants = new Dictionary<string, CallConstants>();
        var request = new FrameRequest(formula, DesignParts.Predictors, null, [], constants);
        new ConstantLearner(new FrameSequence(frames), constants).Learn(request.Expressions());
        return request;
    }

    /// <summary>The variables in drawn rows, none of which may be dropped.</summary>
    public static ModelFrame Evaluate(FrameRequest request, Frame rows, CancellationToken cancellation) =>
        ModelFrame.Of(request, rows, threads: 1, cancellation) is var frame && frame.Rows.Missing is [var cut, ..]
            ? throw new GlmmException(
                $"{cut.Column} has no interval for some of the values that are drawn. Let its breaks run from -Inf to Inf.")
            : frame;

    /// <summary>The formula's variables with all their levels, whether or not a small sample will show them all.</summary>
    public static VariableSpec[] Variables(Formula formula, Covariate[] covariates)
    {
        const int LeastRows = 256;
        int rows = covariates.Aggregate(LeastRows, (most, covariate) => Math.Max(most, covariate.Labels?.Length ?? 0));
        Frame specimen = FrameOf(Array.ConvertAll(covariates, covariate => covariate.Specimen(rows)), rows, 0);
        FrameRequest request = Request(formula, [specimen]);
        ModelFrame frame = Evaluate(request, specimen, CancellationToken.None);
        VariableSpec[] variables = [.. formula.Variables.Select(variable =>
        {
            var (summary, call) = (VariableSummary.Of(frame, variable), FactorCall.Of(variable));
            if (summary.Labels is not null && call.Levels is null && !HasKnownLevels(call.Values, frame.Evaluator, covariates))
            {
                throw new GlmmException($"The levels of {variable} aren't known before it is drawn. "
                    + "Simulate a factor column in its place, or give its levels or labels.");
            }
            string[] listed = summary.Kind == ValueKind.Logical ? ["FALSE", "TRUE"]
                : call.Levels ?? (FactorCall.MakesLabels(call.Values) ? [.. FactorCall.LabelsMade(call.Values, request.Constants)] : []);
            return Factors.Learn(
                variable, summary.Labels is null ? summary : summary with { Labels = [.. summary.Labels, .. listed] }, request.Constants);
        })];
        return VariableColumns.Append(formula, variables, request.Constants);
    }

    private static bool HasKnownLevels(Expression values, Evaluator evaluator, Covariate[] covariates) => values.Unwrapped switch
    {
        ColumnName column => covariates.Any(covariate => covariate.Name == column.Name && covariate.Labels is not null),
        FunctionCall { Function: "interaction" } call =>
            call.Unnamed.All(factor => HasKnownLevels(FactorCall.Of(factor).Values, evaluator, covariates)),
        FunctionCall { Function: "cut" } call when CutCall.Of(call) is { GivesNumbers: false } cut =>
            cut.Labels is not null || (cut.Breaks.Bare is not NumberLiteral && Formula.ColumnsOf([cut.Breaks]) is []),
        _ => evaluator.KindOf(values) != ValueKind.Number,
    };
}
