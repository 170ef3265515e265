using GpuGlmm.Formulas;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;

namespace GpuGlmm.Design;

/// <summary>Checks the response, trials and weights row by row, and puts them as the kernels want them.</summary>
internal static class ResponseReader
{
    // Counts that were computed, such as 0.07 * 100, miss a whole number by rounding.
    private const double CountTolerance = 1e-8;

    public static bool IsPair(Expression response) => response is FunctionCall { Function: "cbind" };

    public static (double[] Response, double[]? Trials, double[]? Weight) Read(ModelFrame frame, ResponseSpec spec)
    {
        var response = frame.Formula.Response;
        double[]? weights = spec.Weights is null ? null : frame.Numbers(spec.Weights);
        if (spec.Categories is not null)
            return (Array.ConvertAll(Factors.Codes(frame, response, spec.Variable), static code => (double)code), null, weights);
        if (spec.Kind == ResponseKind.Binomial && IsPair(response))
        {
            var (proportions, trials) = Pair(frame);
            return (proportions, trials, weights);
        }
        double[] values = Numbers(frame, spec.Kind, spec.Family);
        if (spec.Kind == ResponseKind.Binomial && !spec.WeightsAreTrials && FirstNotCount(values) is >= 0 and int row)
            throw WithoutTrials(frame, values, row);
        return spec.WeightsAreTrials
            ? (Proportions.Exact(frame, values, weights!, spec.Precision), weights, null)
            : (values, null, weights);
    }

    public static (double[] Proportions, double[] Trials) Pair(ModelFrame frame)
    {
        if (frame.Formula.Response.Children is not [var left, var right])
            throw new GlmmException($"{frame.Formula.Response} needs two columns: cbind(successes, failures).");
        double[] successes = Counts(frame, left, "Successes"), failures = frame.Numbers(right);
        if (Array.FindIndex(failures, static count => count < -CountTolerance) is >= 0 and int row)
        {
            throw new GlmmException($"There are more successes than trials: {Cell(frame, left.Text, successes, row)}, which leaves "
                + $"{NumberLiteral.Spell(failures[row])} failures in {right}.");
        }
        double[] trials = Arithmetic.Zip(successes, Counts(frame, right, "Failures"), static (a, b) => a + b);
        return (Arithmetic.Zip(successes, trials, static (a, b) => a == 0 ? 0 : a / b), trials);
    }

    /// <summary>A response in one column, checked against the family's range.</summary>
    public static double[] Numbers(ModelFrame frame, ResponseKind kind, string family)
    {
        var response = frame.Formula.Response;
        if (kind == ResponseKind.Count)
            return Counts(frame, response, $"The {family} family's counts");
        double[] values = frame.Numbers(response);
        if (kind is ResponseKind.Positive or ResponseKind.Proportion)
            RequireInside(frame, values, kind == ResponseKind.Positive ? double.PositiveInfinity : 1, family);
        if (kind != ResponseKind.Binomial || Vectors.FirstOutside(values, 0, 1) is not (>= 0 and int row))
        {
            return kind == ResponseKind.Binomial && frame.Request.Weights is null && FirstNotCount(values) is >= 0 and int fraction
                ? throw WithoutTrials(frame, values, fraction)
                : values;
        }
        throw new GlmmException($"A binomial response is 0 or 1, but {Cell(frame, response.Text, values, row)}. For successes out of "
            + $"trials, write cbind({response}, trials - {response}); for two other codes, write factor({response}).");
    }

    /// <summary>The first value that is not exactly a whole number from zero, or -1.</summary>
    public static int FirstNotCount(double[] values) => Vectors.FirstOutside(values, 0, double.MaxValue, whole: true);

    /// <summary>Refuses a value that is not strictly between zero and the top. Under a hurdle it may be zero.</summary>
    private static void RequireInside(ModelFrame frame, double[] values, double top, string family)
    {
        bool hurdle = frame.Formula.Zeros == ZeroKind.Hurdle;
        int row = Array.FindIndex(values, y => y < 0 || y >= top || (y == 0 && !hurdle));
        if (row < 0)
            return;
        var y = frame.Formula.Response;
        string zeros = $"give the zeros a probability of their own with {OptionName.Hurdle.Set("\"~ 1\"")}";
        string inwards = "For successes out of trials, use the betabinomial family. Otherwise move the values inwards, as in "
            + $"I(0.001 + 0.998 * {y}).";
        string remedy = values[row] == 0 ? $" To keep such rows, {zeros}.{(top == 1 ? " " + inwards : "")}"
            : values[row] == top ? $" If the response is never 0, fit I(1 - {y}) and {zeros}. {inwards}"
            : values[row] is > 1 and <= 100 ? $" For percentages, write I({y} / 100)."
            : "";
        throw new GlmmException($"The {family} family needs a response {(top == 1 ? "strictly between 0 and 1" : "above zero")}, but "
            + $"{Cell(frame, y.Text, values, row)}.{remedy}");
    }

    private static double[] Counts(ModelFrame frame, Expression expression, string what)
    {
        double[] values = frame.Numbers(expression);
        if (FirstNotCount(values) < 0)
            return values;
        int row = Array.FindIndex(values, static y => y < -CountTolerance || Math.Abs(y - Math.Round(y)) > CountTolerance);
        if (row < 0)
            return Arithmetic.Map(values, static y => Math.Abs(Math.Round(y)));
        throw new GlmmException(values[row] < 0
            ? $"{what} can't be negative, but {Cell(frame, expression.Text, values, row)}."
            : $"{what} must be whole numbers, not fractional, but {Cell(frame, expression.Text, values, row)}.");
    }

    private static GlmmException WithoutTrials(ModelFrame frame, double[] values, int row) =>
        new($"{Cell(frame, frame.Formula.Response.Text, values, row)}: a proportion without its trials. Write the response as "
            + "cbind(successes, failures), or give the trials as weights.");

    public static string Cell(ModelFrame frame, string name, double[] values, int row) =>
        $"{name} is {NumberLiteral.Spell(values[row])} in {frame.Locate(row)}";
}
