using System.Globalization;
using GpuGlmm.Tables;

namespace GpuGlmm.Formulas;

/// <summary>What a variable's values are. A matrix is the several columns of a polynomial or a spline.</summary>
internal enum ValueKind { Number, Logical, Text, Matrix }

/// <summary>Labels by row. A code is an index into the labels, or -1 where the value is missing.</summary>
internal sealed record Labelled(int[] Codes, IReadOnlyList<string> Labels);

/// <summary>Computes a formula's variables for every row of a table. A bare column comes back as the table's own array.</summary>
/// <param name="source">The table.</param>
/// <param name="constants">The constants of the calls that have them, by the calls' text.</param>
internal sealed class Evaluator(ColumnSource source, IReadOnlyDictionary<string, CallConstants> constants) : Calculator
{
    /// <summary>Rows that will be dropped may hold more levels than a factor can have, but not without end.</summary>
    private const int MostLabels = 10 * FormulaLimits.Columns;

    /// <summary>R spells a level with 15 digits, so larger whole numbers would share a label.</summary>
    private const double LargestLevel = 1e15;

    public ValueKind KindOf(Expression expression) => expression.Unwrapped switch
    {
        ColumnName column => source.KindOf(column.Name),
        TextLiteral => ValueKind.Text,
        LogicalLiteral or FunctionCall { Function: "is.na" } => ValueKind.Logical,
        FunctionCall { IsBasis: true } => ValueKind.Matrix,
        FunctionCall call when FactorCall.MakesLabels(call) => ValueKind.Text,
        Prefix prefix when Arithmetic.IsLogical(prefix.Symbol) => ValueKind.Logical,
        Chain chain when Arithmetic.IsLogical(chain.Symbols[^1]) => ValueKind.Logical,
        _ => ValueKind.Number,
    };

    /// <summary>One number for each row, NaN where it is missing.</summary>
    public double[] Numbers(Expression expression)
    {
        double[] values = Compute(expression);
        if (values.Length == source.RowCount)
            return values;
        var repeated = new double[source.RowCount];
        Array.Fill(repeated, values[0]);
        return repeated;
    }

    /// <summary>For a variable of any kind, numbers that are NaN or infinite in the rows where the variable is.</summary>
    public double[] NumbersOrCodes(Expression expression)
    {
        var values = FactorCall.Of(expression).Values;
        return KindOf(values) switch
        {
            ValueKind.Text => Array.ConvertAll(Labels(values, ValueKind.Text).Codes, static code => code < 0 ? double.NaN : code),
            ValueKind.Matrix => Numbers(((FunctionCall)values.Unwrapped).First),
            _ => Numbers(values),
        };
    }

    /// <summary>The values as a factor's labels. Numbers are spelt as R spells them, so that 1.0 and 1 are one level.</summary>
    public Labelled Labels(Expression expression, ValueKind kind) => expression.Unwrapped switch
    {
        ColumnName column when kind == ValueKind.Text => source.Labels(column.Name),
        FunctionCall { Function: "cut" } call when kind == ValueKind.Text => new Labelled(Intervals(call), constants[call.Text].Levels!),
        FunctionCall { Function: "interaction" } call => InteractionCall.Of(call).Combine(FactorLabels),
        FunctionCall call when RelabelCall.Of(call) is { } renamed => new Labelled(Positions(call, renamed.Unlabelled), renamed.Labels),
        _ => Spell(expression, kind),
    };

    /// <summary>The kind of what is made into a factor. Dates name its levels, also where other terms count them in days.</summary>
    public ValueKind KindOfLevels(Expression values) =>
        values.Unwrapped is ColumnName column && source.HasDateLabels(column.Name) ? ValueKind.Text : KindOf(values);

    protected override double[] Compute(Expression expression) => expression.Bare switch
    {
        ColumnName column => source.Numbers(column.Name),
        Chain chain when Membership.Of(chain) is { } test => Among(test),
        FunctionCall { Function: "is.na" } call =>
            Arithmetic.Map(NumbersOrCodes(call.Bind("x")[0]!), static x => double.IsNaN(x) ? 1 : 0),
        FunctionCall { IsSummary: true } call => constants[call.Text].Numbers is [var only] ? [only]
            : throw new GlmmException($"{call} is several numbers, and stands where one is needed."),
        FunctionCall { Function: "scale" } call when constants[call.Text].Numbers is [var centre, var scale] =>
            Arithmetic.Map(Compute(call.First), x => (x - centre) / scale),
        FunctionCall { IsLevelNumber: true } call => FromOne(Positions(call, call.Bind("x")[0]!)),
        FunctionCall { Function: "cut" } call when !FactorCall.MakesLabels(call) => FromOne(Intervals(call)),
        _ => base.Compute(expression),
    };

    private static double[] FromOne(int[] codes) => Array.ConvertAll(codes, static code => code < 0 ? double.NaN : code + 1);

    private Labelled FactorLabels(Expression factor)
    {
        var values = FactorCall.Of(factor).Values;
        return Labels(values, KindOfLevels(values));
    }

    private int[] Intervals(FunctionCall call) => CutCall.Of(call).Intervals(Numbers(call.First), constants[call.Text].Numbers);

    private Labelled Spell(Expression expression, ValueKind kind)
    {
        double[] values = Numbers(expression);
        var codes = new int[values.Length];
        var labels = new List<string>();
        var known = new Dictionary<long, int>();
        for (int i = 0; i < values.Length; i++)
        {
            long bits = BitConverter.DoubleToInt64Bits(values[i]);
            if (double.IsNaN(values[i]))
                codes[i] = -1;
            else if (!known.TryGetValue(bits, out codes[i]))
            {
                RequireLevel(expression, values[i], labels.Count);
                known[bits] = codes[i] = labels.Count;
                labels.Add(kind != ValueKind.Logical ? NumberLiteral.Spell(values[i]) : values[i] == 0 ? "FALSE" : "TRUE");
            }
        }
        return new Labelled(codes, labels);
    }

    private static void RequireLevel(Expression expression, double value, int earlier)
    {
        if (earlier > MostLabels)
            throw FormulaLimits.TooManyLevels(expression);
        if (Math.Abs(value) >= LargestLevel)
            throw new GlmmException($"{expression} has numbers of more than 15 digits, which can't be told apart as a factor's levels.");
    }

    /// <summary>Each row's position among the levels that the call found in the fit.</summary>
    private int[] Positions(FunctionCall call, Expression factor)
    {
        var (codes, labels) = FactorLabels(factor);
        string[] levels = constants[call.Text].Levels!;
        int[] positions = [.. labels.Select(label => Array.IndexOf(levels, label))];
        if (Array.FindIndex(codes, code => code >= 0 && positions[code] < 0) is >= 0 and int row)
        {
            throw new GlmmException($"{factor} has the level {SafeText.Quote(labels[codes[row]])} in {source.Frame.Locate(row)}, "
                + $"which the fit has not seen, so {call} has no value there.");
        }
        return Array.ConvertAll(codes, code => code < 0 ? code : positions[code]);
    }

    private double[] Among(Membership test)
    {
        var subject = FactorCall.Of(test.Subject).Values;
        double ifFound = test.Symbol == "!=" ? 0 : 1, ifMissing = test.Symbol == "%in%" ? 0 : double.NaN;
        if (KindOf(subject) == ValueKind.Number)
        {
            double[] numbers = Array.ConvertAll(test.Labels, label =>
                double.TryParse(label, CultureInfo.InvariantCulture, out double x) || DateText.Read(label, out x) == DateForm.Day
                    ? x
                    : double.NaN);
            return Arithmetic.Map(
                Compute(subject), x => double.IsNaN(x) ? ifMissing : Array.IndexOf(numbers, x) >= 0 ? ifFound : 1 - ifFound);
        }
        var (codes, labels) = FactorLabels(subject);
        var byCode = new double[labels.Count];
        for (int code = 0; code < byCode.Length; code++)
            byCode[code] = Array.IndexOf(test.Labels, labels[code]) >= 0 ? ifFound : 1 - ifFound;
        return Array.ConvertAll(codes, code => code < 0 ? ifMissing : byCode[code]);
    }
}
