using GpuGlmm.Formulas;
using GpuGlmm.Tables;

namespace GpuGlmm.Design;

/// <summary>Tells how a fit read a column: as numbers, or by which labels.</summary>
internal static class FittedCoding
{
    /// <summary>Null if the fit does not show it.</summary>
    /// <param name="spec">The fit's design.</param>
    /// <param name="column">The column's name.</param>
    /// <param name="unitLabels">For a level and one of its columns, the labels of the units, if the fit has kept them.</param>
    public static Coding? Of(DesignSpec spec, string column, Func<int, int, string[]?> unitLabels)
    {
        if (spec.Constants.GetValueOrDefault(new ColumnName(column).Text) is { Levels: { } declared } stored)
            return new Coding(declared, stored.Numbers);

        int level = Array.FindIndex(spec.Levels, level => level.Columns.Contains(column));
        if (level >= 0)
            return unitLabels(level, Array.IndexOf(spec.Levels[level].Columns, column)) is { } units ? new Coding(units, []) : null;

        Formula formula = spec.Parse();
        foreach (var (expression, variable) in formula.Variables.Zip(spec.Variables).Append((formula.Response, spec.Response.Variable)))
        {
            if (FactorCall.Of(expression).Values.Unwrapped is ColumnName name && name.Name == column)
                return variable is { Kind: ValueKind.Text, Levels: { } levels } ? new Coding(levels, []) : Coding.Numbers;
        }
        return spec.Requests(DesignParts.All).Contains(new ColumnRequest(column)) ? Coding.Numbers : null;
    }
}
