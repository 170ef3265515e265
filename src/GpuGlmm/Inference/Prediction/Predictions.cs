using GpuGlmm.Tables;

namespace GpuGlmm;

/// <summary>Columns of predictions, with one entry for each row of the data, in its order. A row that lacks a predictor has NaN.</summary>
public sealed class Predictions
{
    private readonly NumericColumn[] columns;

    internal Predictions(NumericColumn[] columns, IReadOnlyList<FitWarning> warnings) => (this.columns, Warnings) = (columns, warnings);

    /// <summary>
    /// <c>prediction</c>, <c>se</c>, <c>lower</c> and <c>upper</c>, or <c>prob.C</c> and <c>se.C</c> for each ordered category C;
    /// then <c>zero</c> and <c>dispersion</c>, the row's own probability of a zero and dispersion, where those have formulas;
    /// then <c>new</c>, the number of levels at which a conditional prediction's unit is new; then any residuals.
    /// </summary>
    public IReadOnlyList<string> ColumnNames => Array.ConvertAll(columns, column => column.Name);

    /// <summary>Notes on new groups and incomplete rows.</summary>
    public IReadOnlyList<FitWarning> Warnings { get; }

    /// <summary>One of the columns.</summary>
    /// <exception cref="GlmmException">There is no such column.</exception>
    public IReadOnlyList<double> this[string name] => Array.AsReadOnly(Array.Find(columns, column => column.Name == name)?.Values
        ?? throw new GlmmException($"The predictions have no column {SafeText.Quote(name)}. They have {string.Join(", ", ColumnNames)}."));
}
