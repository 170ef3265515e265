using GpuGlmm.Numerics;
using GpuGlmm.Tables;

namespace GpuGlmm.Formulas;

/// <summary>A frame's columns by name, in whichever roles they were loaded.</summary>
internal sealed class ColumnSource(Frame frame)
{
    /// <summary>A shorter column is searched in less time than it takes to wake a thread.</summary>
    private const int LeastRowsForThreads = 1 << 18;

    private readonly HashSet<double[]> finite = [];

    public Frame Frame => frame;

    public int RowCount => frame.RowCount;

    /// <summary>
    /// Adds the requests for an expression's columns. Only in <c>factor()</c> or beside text may a column mix numbers and words.
    /// </summary>
    public static void Request(Expression expression, ColumnRole role, List<ColumnRequest> requests)
    {
        if (expression.Bare is ColumnName column)
        {
            if (!requests.Exists(known => known.Name == column.Name && known.Role == role))
                requests.Add(new ColumnRequest(column.Name, role));
        }
        else if (FactorCall.Matches(expression))
            Request(FactorCall.Of(expression).Values, role == ColumnRole.Labels ? role : ColumnRole.Factor, requests);
        else if (expression.Bare is FunctionCall { Function: "I", Children: [var inner] })
            Request(inner, role, requests);
        else if (Membership.Of(expression) is { } test)
            Request(test.Subject, ColumnRole.Factor, requests);
        else if (RelabelCall.Of(expression) is { } renamed)
            Request(renamed.Unlabelled, ColumnRole.Factor, requests);
        else if (expression.Bare is FunctionCall { Function: "interaction" } interaction)
            Array.ForEach(interaction.Unnamed, factor => Request(factor, ColumnRole.Factor, requests));
        else if (expression.Bare is FunctionCall { HasConstants: true } call)
        {
            // An option may summarise a column, but can't be one.
            foreach (var argument in Array.FindAll(call.Children, child => child == call.First || child is not ColumnName))
                Request(argument, ColumnRole.Inferred, requests);
        }
        else
            Array.ForEach(expression.Bare.Children, child => Request(child, ColumnRole.Inferred, requests));
    }

    public ValueKind KindOf(string name) => Find<NumericColumn>(name) switch
    {
        null => ValueKind.Text,
        { IsLogical: true } => ValueKind.Logical,
        _ => ValueKind.Number,
    };

    /// <summary>Whether a column of dates was loaded both as days and as text, because the formula uses it in both ways.</summary>
    public bool HasDateLabels(string name) => Find<NumericColumn>(name) is { IsDate: true } && Find<TextColumn>(name) is not null;

    public double[] Numbers(string name)
    {
        if (Find<NumericColumn>(name) is { } numeric)
            return numeric.Values;
        var (codes, labels) = Labels(name);
        int row = Array.FindIndex(codes, code => code != TextColumn.Missing);
        string advice = Find<TextColumn>(name)!.HasValueLabels
            ? $" That is a value label. To use the codes, read the file with {OptionName.NoValueLabels}."
            : "";
        return row < 0 ? Array.ConvertAll(codes, _ => double.NaN) : throw new GlmmException(
            $"The column {SafeText.Quote(name)} must hold numbers, "
            + $"but has the text {SafeText.Quote(labels[codes[row]])} in {frame.Locate(row)}.{advice}");
    }

    public Labelled Labels(string name) => Find<TextColumn>(name) is { } text
        ? new Labelled(text.Codes, text.Labels)
        : throw new GlmmException($"The column {SafeText.Quote(name)} holds text in one part of the data and numbers in another.");

    /// <summary>Marks the rows in which the column is missing, allocating the marks at the first such row, and counts them.</summary>
    public int MarkMissing(string name, ref bool[]? marks)
    {
        double[] values = Find<NumericColumn>(name)?.Values ?? [];
        int[] codes = Find<TextColumn>(name)?.Codes ?? [];
        if (FirstNotFinite(values) < 0 && Array.IndexOf(codes, TextColumn.Missing) < 0)
            return 0;
        int count = 0;
        for (int row = 0; row < frame.RowCount; row++)
        {
            if ((row < values.Length && double.IsNaN(values[row])) || (row < codes.Length && codes[row] == TextColumn.Missing))
            {
                (marks ??= new bool[frame.RowCount])[row] = true;
                count++;
            }
        }
        return count;
    }

    /// <summary>The first row without a finite value, or -1. A column that is used as it stands is searched only once.</summary>
    public int FirstNotFinite(double[] values)
    {
        int row = finite.Contains(values) ? -1 : Vectors.FirstNotFinite(values);
        if (row < 0)
            finite.Add(values);
        return row;
    }

    /// <summary>Searches the columns of numbers side by side, so that <see cref="FirstNotFinite"/> knows those that are clean.</summary>
    public void SearchAhead(int threads)
    {
        if (RowCount < LeastRowsForThreads)
            return;
        double[][] columns = [.. frame.Columns.OfType<NumericColumn>().Select(column => column.Values)];
        bool[] clean = new bool[columns.Length];
        Workers.For(columns.Length, threads, c => clean[c] = Vectors.FirstNotFinite(columns[c]) < 0);
        finite.UnionWith(columns.Where((_, c) => clean[c]));
    }

    private T? Find<T>(string name) where T : Column
    {
        for (int i = 0; i < frame.Requests.Count; i++)
        {
            if (frame.Requests[i].Name == name && frame.Columns[i] is T column)
                return column;
        }
        return null;
    }
}
