using GpuGlmm.Formulas;
using GpuGlmm.Tables;

namespace GpuGlmm.Design;

/// <summary>
/// Learns the <see cref="CallConstants"/> of a formula's calls. As in R, they come from every row in which the call's argument is
/// present, even if another column drops that row.
/// </summary>
/// <param name="data">The data.</param>
/// <param name="constants">Receives the constants, by the text of their call.</param>
internal sealed class ConstantLearner(IDataParts data, Dictionary<string, CallConstants> constants)
{
    /// <summary>R's cut() moves the outer breaks out by a thousandth of the range, so that the extremes fall inside.</summary>
    private const double RangeOverMargin = 1000;

    /// <summary>
    /// Once the degree reaches the number of distinct values, the next orthogonal polynomial is rounding error, some 1e-16 of the
    /// first in length. This leaves room for that error to have grown over the earlier degrees.
    /// </summary>
    private const double NegligibleLength = 1e-7;

    /// <summary>Learns every call in the expressions that is not yet known, those inside another first.</summary>
    public void Learn(IEnumerable<Expression> expressions)
    {
        foreach (var expression in expressions)
        {
            expression.Visit(node =>
            {
                if (node is FunctionCall { HasConstants: true } call && !constants.ContainsKey(call.Text))
                    constants[call.Text] = Learn(call);
            });
        }
    }

    private static Extent RequireValues(FunctionCall call, SampleStatistics sample) => sample.Extent() is { Count: > 0 } extent
        ? extent
        : throw new GlmmException($"{call} can't be computed: {call.First} has no value in any row that it would use.");

    private static GlmmException Constant(FunctionCall call) => new($"{call} can't be computed: {call.First} is constant.");

    private CallConstants Learn(FunctionCall call)
    {
        if (call.IsLevelNumber)
            return new CallConstants([], Levels(call.First));
        if (RelabelCall.Of(call) is { } renamed)
        {
            string[] levels = Levels(renamed.Unlabelled);
            return levels.Length == renamed.Labels.Length ? new CallConstants([], levels)
                : throw new GlmmException($"{call} has {levels.Length} levels, but {renamed.Labels.Length} labels.");
        }
        if (call.Function == "interaction")
        {
            var interaction = InteractionCall.Of(call);
            string[] all = interaction.Levels(Levels);
            return new CallConstants([], [.. interaction.DropsUnused ? all.Intersect(Found(call).Labels!) : all.Distinct()]);
        }
        var sample = new SampleStatistics(data, part => Array.FindAll(EvaluatorOf(part).Numbers(call.First), double.IsFinite));
        var options = new OptionValues(call, constants);
        return call.Function switch
        {
            "scale" => new CallConstants(CentreAndScale(call, call.Bind("x", "center", "scale"), sample, options)),
            "cut" => Breaks(CutCall.Of(call), sample, options),
            "poly" => new CallConstants(Recurrence(BasisCall.Of(call, constants), sample)),
            "ns" or "bs" => new CallConstants(Knots(BasisCall.Of(call, constants), sample)),
            "quantile" => new CallConstants(sample.Quantiles(Probabilities(call, options), RequireValues(call, sample))),
            _ => new CallConstants(Summary(call, sample, options)),
        };
    }

    private Evaluator EvaluatorOf(Frame part) => new(new ColumnSource(part), constants);

    private VariableSummary Found(Expression values) => data.Summarise(
        part =>
        {
            var evaluator = EvaluatorOf(part);
            var kind = evaluator.KindOfLevels(values);
            return VariableSummary.OfLabels(values, values, kind, evaluator.Labels(values, kind));
        },
        (a, b) => a.Merge(b));

    /// <summary>R's levels() of a factor, which keeps those that the formula lists or cut() makes, even if no row has them.</summary>
    private string[] Levels(Expression factor) => FactorCall.MakesLabels(factor)
        ? [.. FactorCall.LabelsMade(factor, constants)]
        : [.. Factors.Order(factor, Found(FactorCall.Of(factor).Values), constants)];

    private static double[] Summary(FunctionCall call, SampleStatistics sample, OptionValues options)
    {
        // Missing values are always left out. Reading the option keeps max(x, 0) from passing as max(x).
        if (call.Bind("x", "na.rm")[1] is { AsFlag: null })
            throw new GlmmException($"{call} summarises one column. For the larger or smaller of two in each row, use pmax or pmin.");
        if (call.Function == "mean")
            return [sample.Moments().Mean];
        if (call.Function is "sd" or "var")
            return [Math.Pow(CentreAndScale(call, [null, null, null], sample, options)[1], call.Function == "sd" ? 1 : 2)];
        var extent = RequireValues(call, sample);
        return call.Function switch
        {
            "min" => [extent.Least],
            "max" => [extent.Greatest],
            "range" => [extent.Least, extent.Greatest],
            "IQR" when sample.Quantiles([0.25, 0.75], extent) is [var lower, var upper] => [upper - lower],
            _ => sample.Quantiles([0.5], extent),
        };
    }

    private static double[] Probabilities(FunctionCall call, OptionValues options)
    {
        Expression?[] given = call.Bind("x", "probs", "na.rm", "names", "type");
        call.Flag(given[2], "na.rm");
        if (given[4] is { } type && options.Number(type) != 7)
            throw new GlmmException($"{call} can only be of R's usual type, 7.");
        double[] probabilities = given[1] is { } listed ? options.List(listed) : [0, 0.25, 0.5, 0.75, 1];
        return Array.TrueForAll(probabilities, p => p is >= 0 and <= 1) ? probabilities
            : throw new GlmmException($"In {call}, the probabilities must be from 0 to 1.");
    }

    private static double[] CentreAndScale(FunctionCall call, Expression?[] given, SampleStatistics sample, OptionValues options)
    {
        double Option(Expression? option, double ifTrue, double ifFalse) =>
            option is null || option.AsFlag == true ? ifTrue : option.AsFlag == false ? ifFalse : options.Number(option);
        var (count, mean, squares) = sample.Moments();
        double centre = Option(given[1], mean, 0);
        double spread = Math.Sqrt((squares + count * (mean - centre) * (mean - centre)) / Math.Max(1, count - 1));
        double scale = Option(given[2], spread, 1);
        if (count > 0 && (scale == 0 || !double.IsFinite(scale)))
            throw scale == 0 ? Constant(call) : new GlmmException($"{call} can't be computed: {call.First} is too large.");
        return [centre, scale];
    }

    private static CallConstants Breaks(CutCall cut, SampleStatistics sample, OptionValues options)
    {
        double[] breaks = [.. options.List(cut.Breaks).Order()];
        if (breaks.Length < 2)
        {
            int count = options.Whole(cut.Breaks, "the number of intervals", 2);
            var (_, least, greatest) = RequireValues(cut.Call, sample);
            breaks = least < greatest ? OptionValues.Spaced(least, greatest, count + 1) : throw Constant(cut.Call);
            (breaks[0], breaks[^1]) = (least - (greatest - least) / RangeOverMargin, greatest + (greatest - least) / RangeOverMargin);
        }
        if (breaks.Distinct().Count() < breaks.Length)
            throw new GlmmException($"In {cut.Call}, two breaks are equal. Ask for fewer, or write unique() around them.");
        return new CallConstants(breaks, cut.Levels(breaks, options));
    }

    /// <summary>The a(k) and b(k) of <see cref="OrthogonalPolynomials"/>. Each degree takes a pass.</summary>
    private static double[] Recurrence(BasisCall poly, SampleStatistics sample)
    {
        if (poly.Raw)
            return [];
        var (count, mean, _) = sample.Moments();
        List<double> centres = [mean], lengths = [Math.Sqrt(count)];
        for (int degree = 1; degree <= poly.Degree; degree++)
        {
            var unscaled = new OrthogonalPolynomials([.. centres], [.. lengths, 1]);
            double[] sums = sample.Sum(values =>
            {
                double[] row = new double[unscaled.Width], own = [0, 0];
                foreach (double x in values)
                {
                    unscaled.Fill(x, row);
                    own[0] += row[^1] * row[^1];
                    own[1] += row[^1] * row[^1] * (x - mean);
                }
                return own;
            });
            lengths.Add(Math.Sqrt(sums[0]));
            centres.Add(mean + sums[1] / sums[0]);
            if (!(lengths[^1] > NegligibleLength * lengths[1]))
                throw new GlmmException($"{poly.Call} can't be computed: {poly.Call.First} needs more distinct values than the degree.");
        }
        return [.. centres[..^1], .. lengths];
    }

    /// <summary>The boundaries are the range of the values, and df puts the other knots at equally spaced quantiles between them.</summary>
    private static double[] Knots(BasisCall spline, SampleStatistics sample)
    {
        var call = spline.Call;
        if (spline.Boundary is not (null or [> double.MinValue, < double.MaxValue]) || spline.Boundary?[0] >= spline.Boundary?[1])
            throw new GlmmException($"In {call}, Boundary.knots must be two different finite numbers.");
        var extent = spline.Boundary is null ? RequireValues(call, sample) : null;
        double lower = spline.Boundary?[0] ?? extent!.Least, upper = spline.Boundary?[1] ?? extent!.Greatest;
        if (lower == upper)
            throw Constant(call);
        double[] inner = spline.Knots ?? [];
        if (spline.Knots is null && spline.Df - spline.WidthWithoutKnots is > 0 and int count)
        {
            var inside = spline.Boundary is null ? sample : sample.Between(lower, upper);
            inner = inside.Quantiles(OptionValues.Spaced(0, 1, count + 2)[1..^1], extent ?? RequireValues(call, inside));
        }
        if (inner.Length > FormulaLimits.Terms || Array.Exists(inner, knot => knot < lower || knot > upper))
        {
            throw new GlmmException($"In {call}, the knots must lie between the boundary knots, {NumberLiteral.Spell(lower)} and "
                + $"{NumberLiteral.Spell(upper)}. Leave the others out, or give wider Boundary.knots.");
        }
        return [lower, .. inner, upper];
    }
}
