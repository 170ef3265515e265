using GpuGlmm.Design;
using GpuGlmm.Formulas;

namespace GpuGlmm.Simulation;

/// <summary>A formula for the dispersion or the zeros, with its true coefficients.</summary>
internal sealed class FurtherPredictor(FurtherFormula formula, MatrixLayout layout, double[] coefficients)
{
    /// <summary>Null if there is no formula, and then there may be no coefficients.</summary>
    public static FurtherPredictor? Of(FurtherFormula? formula, VariableSpec[] variables, IReadOnlyList<double>? given, string what)
    {
        MatrixLayout? layout = formula is null ? null : MatrixLayout.Of(formula.Fixed, variables);
        double[] coefficients = Parameters.List(given, [.. layout?.Columns.Select(column => column.Name) ?? []], 0, what);
        return layout is null ? null : new FurtherPredictor(formula!, layout, coefficients);
    }

    public double[] Values(ModelFrame frame)
    {
        var sum = new LinearPredictor(frame, layout.Variables, formula.Offsets.Select(frame.Numbers));
        sum.Add(layout, coefficients);
        return sum.Values;
    }
}
