using GpuGlmm.Formulas;
using GpuGlmm.Tables;
using Setting = (GpuGlmm.Inference.MarginColumn Column, string Value);

namespace GpuGlmm.Inference;

/// <summary>One version of the rows, over which a mean is averaged.</summary>
/// <param name="Settings">The columns that are set.</param>
/// <param name="Moved">A column that then moves by a small step, for a derivative.</param>
/// <param name="Direction">The sign of that step.</param>
/// <param name="Stated">The changes that another program has worked out.</param>
internal sealed record MarginSweep(
    Setting[] Settings, MarginColumn? Moved = null, int Direction = 0, MarginScenarios.Scenario? Stated = null)
{
    /// <summary>The columns that the data must hold besides the predictors.</summary>
    public IEnumerable<string> FurtherColumns => Stated?.Columns.Values.Append(Stated.Step).OfType<string>() ?? [];

    public static MarginSweep Of(MarginScenarios.Scenario scenario) => new(SettingsOf(scenario.Values), Stated: scenario);

    public static Setting[] SettingsOf(Dictionary<string, string> values) =>
        [.. values.Select(one => (new MarginColumn(one.Key, null, null), one.Value))];

    /// <summary>The changed rows, and each one's step if they are one side of a central difference.</summary>
    public (Frame Rows, double[]? Steps) Change(Frame observed)
    {
        Frame rows = Settings.Aggregate(observed, (frame, setting) => setting.Column.Set(frame, setting.Value));
        if (Stated is not null)
        {
            rows = Stated.Columns.Aggregate(rows, (frame, swap) => frame.With(swap.Key, _ => observed[swap.Value]));
            return (rows, Stated.Step is null ? null : new ColumnSource(observed).Numbers(Stated.Step));
        }

        double[]? steps = Moved?.StepsIn(observed, rows);
        return (Moved?.Move(rows, steps!, Direction) ?? rows, steps);
    }
}
