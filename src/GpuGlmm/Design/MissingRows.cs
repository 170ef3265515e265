using GpuGlmm.Formulas;

namespace GpuGlmm.Design;

/// <summary>
/// Finds the rows in which a variable is missing. Most variables are missing exactly where one of their columns is, and are not computed
/// here. The exceptions are those of R: <c>is.na(z)</c> has a value where z has none, and <c>cut()</c> has none outside its breaks.
/// </summary>
internal sealed class MissingRows(ColumnSource source, FrameRequest request)
{
    private readonly Dictionary<string, double[]> computed = [];
    private bool[]? dropped;

    /// <summary>Whether the variable must be computed to see where it is missing.</summary>
    public static bool IsException(Expression variable)
    {
        bool found = false;
        variable.Visit(node =>
            found |= node is FunctionCall { Function: "is.na" or "ifelse" or "cut" } or Chain { Symbols: ["&" or "|" or "%in%", ..] });
        return found;
    }

    /// <summary>Marks the rows, with null for none, and counts them by cause.</summary>
    public (bool[]? Rows, MissingCount[] Causes) Find()
    {
        List<Expression> exceptions = request.Expressions().FindAll(IsException);
        string[]? decisive = exceptions.Count == 0 ? null
            : [.. Formula.ColumnsOf([.. request.Expressions().Except(exceptions)]), .. request.GroupColumns(), .. request.WeightColumns()];
        var causes = new List<MissingCount>();
        foreach (string column in Formula.NamesOf(request.Columns()))
        {
            int count = decisive is null || decisive.Contains(column)
                ? source.MarkMissing(column, ref dropped)
                : MarkWhereItMatters(column, exceptions);
            if (count > 0)
                causes.Add(new MissingCount(column, count));
        }
        if (exceptions.Count > 0)
            causes.AddRange(OutsideBreaks(exceptions));
        return (dropped, causes.ToArray());
    }

    private int MarkWhereItMatters(string column, List<Expression> variables)
    {
        bool[]? absent = null;
        return source.MarkMissing(column, ref absent) == 0 ? 0
            : Mark(row => absent![row], variables.FindAll(variable => Formula.ColumnsOf([variable]).Contains(column)));
    }

    private IEnumerable<MissingCount> OutsideBreaks(List<Expression> variables)
    {
        var cuts = new List<(FunctionCall Call, Expression Variable)>();
        foreach (var variable in variables)
            variable.Visit(node => cuts.AddRange(node is FunctionCall { Function: "cut" } call ? [(call, variable)] : []));
        foreach (var uses in cuts.GroupBy(cut => cut.Call.Text))
        {
            double[] intervals = Values(uses.First().Call), x = Values(uses.First().Call.First);
            int count = Mark(row => double.IsNaN(intervals[row]) && !double.IsNaN(x[row]), [.. uses.Select(use => use.Variable)]);
            if (count > 0)
                yield return new MissingCount(uses.Key, count);
        }
    }

    /// <summary>Marks and counts the rows in which a cause leaves one of the variables without a value.</summary>
    private int Mark(Predicate<int> cause, List<Expression> variables)
    {
        List<double[]> values = variables.ConvertAll(Values);
        bool Undefined(int row) => values.Exists(variable => double.IsNaN(variable[row]));
        int count = 0;
        for (int row = 0; row < source.RowCount; row++)
        {
            if (!cause(row) || !Undefined(row))
                continue;
            (dropped ??= new bool[source.RowCount])[row] = true;
            count++;
        }
        return count;
    }

    private double[] Values(Expression expression) => computed.TryGetValue(expression.Text, out double[]? known) ? known
        : computed[expression.Text] = new Evaluator(source, request.Constants).NumbersOrCodes(expression);
}
