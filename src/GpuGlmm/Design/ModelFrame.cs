using GpuGlmm.Formulas;
using GpuGlmm.Numerics;
using GpuGlmm.Tables;

namespace GpuGlmm.Design;

/// <summary>
/// The usable rows of a table, and the variables' values in them. Each is computed once, and not copied if no row is dropped.
/// </summary>
internal sealed class ModelFrame(FrameRequest request, ColumnSource source, RowSelection rows, CancellationToken cancellation)
{
    private readonly Dictionary<string, double[]> numbers = [];
    private readonly Dictionary<string, double[][]> matrices = [];
    private readonly Dictionary<string, Labelled> labels = [];
    private readonly Dictionary<string, Units> units = [];
    private ModelFrame? complete;
    private double[]? offset;

    public FrameRequest Request { get; } = request;

    public Formula Formula => Request.Formula;

    public ColumnSource Source { get; } = source;

    public Evaluator Evaluator { get; } = new(source, request.Constants);

    public RowSelection Rows { get; } = rows;

    /// <summary>This frame with its <see cref="UninformativeRows"/> left in.</summary>
    public ModelFrame Complete => complete ?? this;

    public CancellationToken Cancellation { get; } = cancellation;

    public int Count => Rows.Count;

    /// <summary>Leaves out the rows with a missing value and, if the response is read, those that carry no information.</summary>
    public static ModelFrame Of(FrameRequest request, Frame data, int threads, CancellationToken cancellation)
    {
        var source = new ColumnSource(data);
        source.SearchAhead(threads);
        var frame = new ModelFrame(request, source, RowSelection.Complete(source, request), cancellation);
        if (!request.HasResponse || UninformativeRows.Of(frame) is not { } marks)
            return frame;
        return new ModelFrame(request, source, frame.Rows.Without(marks), cancellation)
        {
            complete = frame,
            offset = frame.offset is null ? null : RowSelection.All(frame.Count).Without(marks).Take(frame.offset),
        };
    }

    /// <summary>The rows whose response is above zero. The response must be one column of numbers.</summary>
    public ModelFrame AboveZero()
    {
        bool[] zeros = Array.ConvertAll(Numbers(Formula.Response), static y => y == 0);
        return new ModelFrame(Request, Source, Rows.Without(zeros), Cancellation);
    }

    /// <summary>Where a kept row is in the input, for messages: "line 12".</summary>
    public string Locate(int row) => Source.Frame.Locate(Rows.InputRow(row));

    /// <summary>Finite numbers, one for each kept row.</summary>
    public double[] Numbers(Expression expression)
    {
        Cancellation.ThrowIfCancellationRequested();
        if (numbers.TryGetValue(expression.Text, out double[]? values))
            return values;
        values = Rows.Take(Evaluator.Numbers(expression));
        if (Source.FirstNotFinite(values) is >= 0 and int row)
            throw NotFinite(expression, row);
        return numbers[expression.Text] = values;
    }

    public double[] Numbers(string column) => Numbers(new ColumnName(column));

    /// <summary>The columns of a polynomial or a spline.</summary>
    public double[][] Matrix(Expression variable)
    {
        var call = (FunctionCall)variable.Unwrapped;
        return matrices.TryGetValue(call.Text, out var known) ? known
            : matrices[call.Text] = BasisCall.Columns(call, Request.Constants, Numbers(call.First));
    }

    /// <summary>The sum of the offsets, or null. It is finite, but for a row without exposure that is only to be predicted.</summary>
    public double[]? Offset()
    {
        if (UncheckedOffset() is not { } values)
            return null;
        int row = Vectors.FirstNotFinite(values);
        if (row >= 0 && Request is { CountsEvents: true, HasResponse: false })
            row = Array.FindIndex(values, static value => !(value < double.PositiveInfinity));
        return row < 0 ? values : throw NotFinite(OffsetAtFault(row), row, $"In offset({OffsetAtFault(row)}), ");
    }

    public double[]? UncheckedOffset()
    {
        if (offset is not null)
            return offset;
        double[]? total = null;
        foreach (var term in Formula.Offsets)
            total = total is null ? Evaluator.Numbers(term) : Arithmetic.Zip(total, Evaluator.Numbers(term), static (a, b) => a + b);
        return offset = total is null ? null : Rows.Take(total);
    }

    public Expression OffsetAtFault(int row) =>
        Formula.Offsets.FirstOrDefault(term => !double.IsFinite(Evaluator.Numbers(term)[Rows.InputRow(row)])) ?? Formula.Offsets[0];

    /// <summary>Labels of the kept rows. Some of the labels may be unused, and some may be equal.</summary>
    public Labelled Labels(Expression expression, ValueKind kind)
    {
        Cancellation.ThrowIfCancellationRequested();
        string key = $"{(int)kind}{expression}";
        if (labels.TryGetValue(key, out var values))
            return values;
        values = Evaluator.Labels(expression, kind);
        values = values with { Codes = Rows.Take(values.Codes) };
        if (Array.IndexOf(values.Codes, -1) is >= 0 and int row)
            throw NotFinite(expression, row);
        return labels[key] = values;
    }

    public Labelled GroupLabels(string column) => Labels(new ColumnName(column), ValueKind.Text);

    /// <summary>The distinct combinations of the columns' labels.</summary>
    public Units UnitsOf(string[] columns)
    {
        string key = string.Join('\0', columns);
        if (units.TryGetValue(key, out var found))
            return found;
        return units[key] = columns.Length == 1 ? Units.Of(GroupLabels(columns[0])) : UnitsOf(columns[..^1]).Split(UnitsOf(columns[^1..]));
    }

    /// <summary>The innermost part of an expression that fails in a row of the input: log(x), not I(2 * log(x)).</summary>
    private Expression Culprit(Expression expression, int input)
    {
        Expression[] parts = expression switch
        {
            _ when Membership.Of(expression) is not null => [],
            _ when FactorCall.Matches(expression) => [FactorCall.Of(expression).Values],
            FunctionCall { Function: "interaction" } call => call.Unnamed,
            FunctionCall { HasConstants: true } call => [call.First],
            _ => expression.Children,
        };
        return Array.Find(parts, part => Formula.ColumnsOf([part]) is not [] && !double.IsFinite(Evaluator.NumbersOrCodes(part)[input]))
            is { } failing ? Culprit(failing, input) : expression;
    }

    private GlmmException NotFinite(Expression expression, int row, string opening = "")
    {
        int input = Rows.InputRow(row);
        Expression culprit = Culprit(expression, input);
        if (culprit is FunctionCall { Function: "log" or "log2" or "log10" or "sqrt", Children: [var argument] } call)
        {
            double value = Evaluator.Numbers(argument)[input];
            return new GlmmException($"{opening}{call} takes the {(call.Function == "sqrt" ? "square root" : "log")} of "
                + $"{(value == 0 ? "zero" : $"the negative number {NumberLiteral.Spell(value)}")} in {Locate(row)}. "
                + "Correct or remove such rows.");
        }
        return new GlmmException($"{opening}{culprit} is infinite or undefined in {Locate(row)}. Correct or remove such rows.");
    }
}
