using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Numerics;
using GpuGlmm.Tables;
using Setting = (GpuGlmm.Inference.MarginColumn Column, string Value);

namespace GpuGlmm.Inference;

/// <summary>The weighted sums behind some margins, which add up over parts of the data.</summary>
/// <param name="Rows">The rows that count.</param>
/// <param name="Weight">Their total weight.</param>
/// <param name="Totals">For each sweep over the rows and each category, the sum of the figure's gradient in ψ and then of the
/// figure.</param>
internal sealed record MarginSums(long Rows, double Weight, double[][][] Totals)
{
    public MarginSums Merge(MarginSums other) => new(
        Rows + other.Rows, Weight + other.Weight, [.. Totals.Zip(other.Totals, (a, b) => a.Zip(b, (x, y) => Dense.Add(x, y)).ToArray())]);
}

/// <summary>
/// Margins as sweeps over the rows. With m(x) the mean response at x, integrated over the random effects, a sweep averages m over the
/// rows after some of their columns have been set or moved. A mean response is one sweep, and an effect is the difference of two:
/// <code>
/// a level against the reference: m(level) - m(reference)        a number: (m(x + h) - m(x - h)) / 2h
/// </code>
/// The gradient in ψ is averaged alongside, and gives the standard error.
/// </summary>
internal sealed class MarginPlan
{
    /// <summary>No table or plot could hold more.</summary>
    private const int MostCombinations = 10_000;

    private readonly GlmmFit fit;
    private readonly MeanSums means;
    private readonly List<MarginSweep> sweeps = [];
    private readonly List<(string? Effect, Setting[] At, int Plus, int? Minus)> lines = [];

    /// <param name="fit">The model.</param>
    /// <param name="effects">The columns whose effects are wanted; none for mean responses.</param>
    /// <param name="grid">Each combination of values.</param>
    private MarginPlan(GlmmFit fit, MarginColumn[] effects, List<Setting[]> grid)
    {
        (this.fit, means) = (fit, new MeanSums(fit.Family.Model, fit.Model));
        foreach (Setting[] at in effects.Length == 0 ? grid : [])
            lines.Add((null, at, Add(new MarginSweep(at)), null));
        foreach (MarginColumn column in effects)
        {
            foreach (Setting[] at in column.Levels is null ? grid : [])
                lines.Add((column.Name, at, Add(new MarginSweep(at, column, 1)), Add(new MarginSweep(at, column, -1))));
            int[][] cells =
                [.. (column.Levels ?? []).Select(level => grid.Select(at => Add(new MarginSweep([.. at, (column, level)]))).ToArray())];
            for (int k = 1; k < cells.Length; k++)
                lines.AddRange(grid.Select((at, g) => ((string?)column.Name + column.Levels![k], at, cells[k][g], (int?)cells[0][g]))!);
        }
    }

    private MarginPlan(GlmmFit fit, MarginScenarios stated)
        : this(fit, [], [])
    {
        sweeps.AddRange(stated.Scenarios.Select(MarginSweep.Of));
        foreach (MarginScenarios.Line line in stated.Margins)
            lines.Add((line.Effect, MarginSweep.SettingsOf(line.At), line.Scenario, line.Less));
    }

    /// <summary>The columns that the data must hold besides the predictors.</summary>
    public IEnumerable<string> FurtherColumns => sweeps.SelectMany(sweep => sweep.FurtherColumns);

    /// <summary>How many means each row needs.</summary>
    public long Cost => (long)sweeps.Count * Cumulative;

    /// <summary>The probabilities up to each threshold, or else the one mean.</summary>
    private int Cumulative => Math.Max(fit.Thresholds.Count, 1);

    /// <summary>The effects of all the columns that have one.</summary>
    public static MarginPlan? OfAll(GlmmFit fit) =>
        MarginColumn.All(fit.Model.Spec).Where(column => column.Steps is null).ToArray() is [_, ..] all ? new(fit, all, [[]]) : null;

    public static MarginPlan Of(GlmmFit fit, MarginOptions options)
    {
        if (options.Scenarios is { } stated)
            return new MarginPlan(fit, stated);
        if (options is { Effects.Count: 0, At.Count: 0 })
            return OfAll(fit) ?? new MarginPlan(fit, [], [[]]);
        MarginColumn[] effects = [.. options.Effects.Select(name => MarginColumn.Of(fit.Model.Spec, name)).DistinctBy(one => one.Name)];
        if (Array.Find(effects, column => column.Steps is not null) is { } stepped)
        {
            throw new GlmmException($"The model has {stepped.Steps}, so the mean changes in steps and has no derivative in "
                + $"{stepped.Name}. Ask for the mean responses at some of its values, with {OptionName.At}.");
        }

        List<Setting[]> grid = [[]];
        foreach ((string name, Array values) in options.At)
        {
            var column = MarginColumn.Of(fit.Model.Spec, name);
            if (grid[0].Concat(effects.Where(one => one.Levels is not null).Select(Setting (one) =>
                (one, ""))).Any(one => one.Column.Name == column.Name))
                throw new GlmmException($"{column.Name} is set twice: it is named twice, or it is a factor whose effect is wanted too.");
            if (values.Length == 0 || (long)grid.Count * values.Length > MostCombinations)
                throw new GlmmException($"Margins need a value for {column.Name}, and take at most {MostCombinations} combinations.");
            grid = [.. from at in grid from value in values.Cast<object?>() select (Setting[])[.. at, (column, column.Label(value))]];
        }

        return new MarginPlan(fit, effects, grid);
    }

    /// <param name="frame">Some rows, with the predictors.</param>
    /// <param name="weights">Each one's weight, which is zero if it does not count.</param>
    /// <param name="threads">The most threads to use.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <param name="open">Puts a sweep's rows on a device, one sweep after another. Without it, each CPU thread takes a sweep.</param>
    public MarginSums Sum(Frame frame, double[] weights, int threads, CancellationToken cancellation, Func<Workload, Executor>? open = null)
    {
        double[][][] totals = new double[sweeps.Count][][];
        Workers.For(totals.Length, open is null ? threads : 1, s =>
            totals[s] = Run(sweeps[s], frame, weights, open ?? (work => CpuBackend.Open(work, 1, cancellation)), cancellation));
        return new MarginSums(weights.Count(weight => weight > 0), weights.Sum(), totals);
    }

    public MarginTable Finish(MarginSums sums, double level)
    {
        string?[] categories = fit.Thresholds.Count > 0 ? fit.Model.Spec.Response.Categories! : new string?[1];
        var margins = new List<Margin>();
        foreach ((string? effect, Setting[] settings, int plus, int? minus) in lines)
        {
            (string Column, string Value)[] at = Spelt(settings);
            double[] none = new double[fit.Model.Estimates.Length + 1];
            double[] UpTo(int c) => c < 0 ? none
                : c == Cumulative ? Dense.Basis(none.Length, none.Length - 1, effect is null ? 1 : 0)
                : Dense.Scale(Dense.Add(sums.Totals[plus][c], minus is { } other ? sums.Totals[other][c] : none, -1), 1 / sums.Weight);
            for (int c = 0; c < categories.Length; c++)
            {
                double[] figure = Dense.Add(UpTo(c), UpTo(c - 1), -1);
                var contrast = new Contrast(Name(effect, at, categories[c]), figure[^1], figure[..^1]);
                margins.Add(new Margin(Wald.Estimate(fit.Model, contrast, level), effect, at, categories[c]));
            }
        }

        return new MarginTable(margins.AsReadOnly(), sums.Rows, level);
    }

    private static (string Column, string Value)[] Spelt(Setting[] settings) =>
        Array.ConvertAll(settings, setting => (setting.Column.Name, setting.Value));

    private static string Name(string? effect, (string Column, string Value)[] at, string? category)
    {
        string values = string.Join(", ", at.Select(one => $"{one.Column} = {one.Value}"));
        string name = effect is null ? (at.Length == 0 ? "mean" : values) : at.Length == 0 ? effect : $"{effect} at {values}";
        return category is null ? name : $"{name}: P({category})";
    }

    private int Add(MarginSweep sweep)
    {
        sweeps.Add(sweep);
        return sweeps.Count - 1;
    }

    private double[][] Run(
        MarginSweep sweep, Frame observed, double[] weights, Func<Workload, Executor> open, CancellationToken cancellation)
    {
        (Frame frame, double[]? steps) = sweep.Change(observed);
        ModelDesign design = fit.Model.Spec.Apply(frame, DesignParts.Predictors, cancellation);
        double[] own = new double[design.Rows.Count];
        int lost = weights.Count(weight => weight > 0);
        for (int i = 0; i < own.Length; i++)
        {
            int input = design.Selection.InputRow(i);
            own[i] = weights[input] == 0 ? 0 : weights[input] / (steps is null ? 1 : 2 * steps[input]);
            lost -= weights[input] > 0 ? 1 : 0;
        }

        if (lost > 0)
        {
            int position = sweeps.IndexOf(sweep);
            (string? effect, Setting[] at, _, _) = lines.Find(line => line.Plus == position || line.Minus == position);
            string where = Name(effect, Spelt(at), null);
            throw new GlmmException($"The model has no prediction {(effect is null ? "at" : "for the effect of")} {where}: "
                + $"it leaves {design.Selection.Missing[^1].Column} without a value.");
        }

        using Executor executor = open(MeanSums.Work(design.Rows, own));
        return means.Of(executor, design.Rows.Offset is not null);
    }
}
