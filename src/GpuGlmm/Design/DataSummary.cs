using GpuGlmm.Formulas;
using GpuGlmm.Tables;

namespace GpuGlmm.Design;

/// <summary>What a part of the data shows before any column is built. Parts must consist of whole outermost clusters.</summary>
/// <param name="InputRows">The rows read.</param>
/// <param name="Rows">The rows kept.</param>
/// <param name="Uninformative">The complete rows with no trials, no weight or no exposure.</param>
/// <param name="Missing">The columns with missing values.</param>
/// <param name="Response">The response; null if no row is kept.</param>
/// <param name="Variables">Each of the formula's variables; null if no row is kept.</param>
/// <param name="UnitCounts">For each of the formula's groupings, its number of units.</param>
/// <param name="Crosses">Which groupings cross which; see <see cref="Hierarchy.Of"/>.</param>
internal sealed record DataSummary(
    long InputRows, long Rows, long Uninformative, MissingCount[] Missing,
    ResponseSummary? Response, VariableSummary[]? Variables, long[] UnitCounts, bool[] Crosses)
{
    public static DataSummary Of(ModelFrame frame, DesignOptions options)
    {
        var formula = frame.Formula;
        var counts = new long[formula.Groupings.Count];
        var crosses = new bool[counts.Length * counts.Length];
        var summary = new DataSummary(
            frame.Rows.InputCount, frame.Count, frame.Rows.Uninformative, frame.Rows.Missing, null, null, counts, crosses);
        if (frame.Count == 0)
            return summary;
        var response = ResponseSummary.Of(frame, options);
        var variables = new VariableSummary[formula.Variables.Count];
        for (int i = 0; i < variables.Length; i++)
            variables[i] = VariableSummary.Of(frame, formula.Variables[i], threads: options.Threads);
        for (int i = 0; i < counts.Length; i++)
            counts[i] = frame.UnitsOf(formula.Groupings[i].Columns).Count;
        for (int i = 0; i < crosses.Length; i++)
            crosses[i] = Hierarchy.Crosses(frame, formula.Groupings[i / counts.Length], formula.Groupings[i % counts.Length]);
        return summary with { Response = response, Variables = variables };
    }

    public DataSummary Merge(DataSummary other) => new(
        InputRows + other.InputRows,
        Rows + other.Rows,
        Uninformative + other.Uninformative,
        [.. Missing.Concat(other.Missing).GroupBy(count => count.Column, (column, all) => new MissingCount(column, all.Sum(c => c.Rows)))],
        Response is null || other.Response is null ? Response ?? other.Response : Response.Merge(other.Response),
        Variables is null || other.Variables is null
            ? Variables ?? other.Variables
            : [.. Variables.Zip(other.Variables, (a, b) => a.Merge(b))],
        [.. UnitCounts.Zip(other.UnitCounts, (a, b) => a + b)],
        [.. Crosses.Zip(other.Crosses, (a, b) => a || b)]);

    public void RequireRows()
    {
        if (Rows > 0)
            return;
        if (InputRows == 0)
            throw new GlmmException("The data has no rows.");
        if (Array.Find(Missing, count => count.Rows == InputRows) is { } empty)
            throw new GlmmException($"The column {empty.Column} is missing in all {InputRows} rows, so no rows are left to fit.");
        if (Uninformative > 0)
            throw new GlmmException("No rows are left to fit: every complete row has zero trials, zero weight or no exposure.");
        string counts = string.Join(", ", Array.ConvertAll(Missing, count => $"{count.Column} in {count.Rows}"));
        throw new GlmmException($"No rows are left to fit: each of the {InputRows} rows has a missing value ({counts}).");
    }

    public VariableSpec[] LearnVariables(Formula formula, IReadOnlyDictionary<string, CallConstants> constants)
    {
        var specs = new VariableSpec[Variables!.Length];
        for (int i = 0; i < specs.Length; i++)
        {
            var variable = formula.Variables[i];
            specs[i] = Factors.Learn(variable, Variables[i], constants);

            // R gives a logical both levels whether they occur or not, so a constant one is an aliased column and not an error.
            if (specs[i] is { Kind: ValueKind.Logical, Levels.Length: 1 })
                specs[i] = specs[i] with { Levels = ["FALSE", "TRUE"] };
            if (specs[i].Levels is [var only])
                throw new GlmmException($"{variable} has the single level {SafeText.Quote(only)} in the rows used. Remove it.");
        }
        return VariableColumns.Append(formula, specs, constants);
    }
}
