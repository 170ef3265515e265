using GpuGlmm.Formulas;

namespace GpuGlmm.Design;

/// <summary>One numeric column of a variable that has several: of a polynomial or a spline, or of a factor's contrasts.</summary>
/// <param name="Variable">The variable, as an index into the formula's.</param>
/// <param name="Index">Which of its columns.</param>
/// <param name="ByLevel">For a factor, the column's value at each level.</param>
/// <param name="IsIndicator">Whether the column marks one level, as opposed to being one of the factor's contrasts.</param>
internal sealed record VariableColumn(int Variable, int Index, double[]? ByLevel = null, bool IsIndicator = false);

/// <summary>
/// Gives each such column a numeric variable of its own, so that centring, interactions and random slopes need to know of no other kind.
/// </summary>
internal static class VariableColumns
{
    /// <summary>Few polynomials, splines or coded factors have more columns than this.</summary>
    private const int UsualColumns = 10;

    /// <summary>Roughly how many numbers a term keeps for each row, before the data are seen.</summary>
    public static double Estimate(Term term) => term.Variables.Aggregate(1.0, (count, variable) => Math.Min(
        FormulaLimits.Columns,
        variable.Unwrapped is FunctionCall { IsBasis: true } || FactorCall.Of(variable).Contrasts is not null ? count * UsualColumns
        : count > 1 ? count * 2
        : count));

    /// <summary>The formula's variables, followed by their columns.</summary>
    public static VariableSpec[] Append(Formula formula, VariableSpec[] variables, IReadOnlyDictionary<string, CallConstants> constants)
    {
        var all = new List<VariableSpec>(variables);
        var expanded = new HashSet<string>();
        for (int v = 0; v < variables.Length; v++)
        {
            var variable = formula.Variables[v];
            if (variables[v].Kind == ValueKind.Matrix)
                all.AddRange(OfBasis((FunctionCall)variable.Unwrapped, variable.Text, v, constants));
            else if (FactorCall.Of(variable).Contrasts is { } contrasts)
                all.AddRange(OfContrasts(contrasts.Columns(variable, variables[v].Levels!), variable.Text, v));
            else
                continue;
            expanded.Add(variable.Text);
        }
        if (expanded.Count > 0)
            all.AddRange(Indicators(formula, variables, expanded));
        return all.ToArray();
    }

    private static VariableSpec Spec(string name, VariableColumn column) => new(name, ValueKind.Number, null, column);

    private static IEnumerable<VariableSpec> OfBasis(
        FunctionCall call, string name, int variable, IReadOnlyDictionary<string, CallConstants> constants)
    {
        int width = BasisCall.Of(call, constants).Basis(constants[call.Text].Numbers).Width;
        return Enumerable.Range(0, width).Select(j => Spec(width == 1 ? name : $"{name}{j + 1}", new VariableColumn(variable, j)));
    }

    private static IEnumerable<VariableSpec> OfContrasts((string Suffix, double[] ByLevel)[] columns, string name, int variable) =>
        columns.Select((column, j) => Spec(name + column.Suffix, new VariableColumn(variable, j, column.ByLevel)));

    /// <summary>For the factors that follow a variable with columns in some term. <see cref="MatrixLayout"/> says why.</summary>
    private static IEnumerable<VariableSpec> Indicators(Formula formula, VariableSpec[] variables, HashSet<string> expanded)
    {
        HashSet<string> followers =
            [.. formula.Terms().SelectMany(term => term.Variables.Select(v => v.Text).SkipWhile(name => !expanded.Contains(name)).Skip(1))];
        return variables.SelectMany((variable, v) => (followers.Contains(variable.Name) ? variable.Levels ?? [] : []).Select((level, j) =>
            Spec(variable.Name + level, new(v, j, [.. variable.Levels!.Select(other => other == level ? 1.0 : 0)], IsIndicator: true))));
    }
}
