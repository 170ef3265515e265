using GpuGlmm.Design;
using GpuGlmm.Formulas;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;
using GpuGlmm.Simulation;
using GpuGlmm.Tables;

namespace GpuGlmm;

/// <summary>Draws data from a model with known parameters. Every call gives the same rows, whatever the number of cores.</summary>
public sealed class Simulator
{
    /// <summary>The effects of all of a crossed level's units are held at once.</summary>
    private const int MostCrossedUnits = 10_000_000;

    private readonly Formula formula;
    private readonly SimulationOptions options;
    private readonly ResponseColumns response;
    private readonly Covariate[] covariates;
    private readonly VariableSpec[] variables;
    private readonly MatrixLayout layout;
    private readonly double[] coefficients;
    private readonly LevelEffects[] levels;
    private readonly FurtherPredictor? dispersion, zero;

    /// <param name="formula">The model in lme4's notation. Its columns are the columns of the data.</param>
    /// <param name="family">The response's distribution and link.</param>
    /// <param name="options">The sizes, the true parameters and the seed.</param>
    /// <exception cref="GlmmException">The options don't suit the formula or the family.</exception>
    public Simulator(string formula, Family family, SimulationOptions options)
    {
        ArgumentNullException.ThrowIfNull(formula);
        ArgumentNullException.ThrowIfNull(family);
        ArgumentNullException.ThrowIfNull(options);
        // There are no data to ask, so T and F are covariates, and pi is one only where it is a term.
        var further = FurtherTexts.Of(family.Model, options.DispersionFormula, options.ZeroInflation, options.Hurdle);
        Formula parsed = Formula.Parse(
            formula, name => name is "T" or "F" || Formula.Parse(formula, null, further).PredictorColumns.Contains(name), further);
        options = options with { Levels = [.. options.Levels.OrderBy(level => level.Crossed)] };
        (this.formula, this.options) = (parsed, options);
        options.Rows.Checked("The rows");
        foreach (SimulatedLevel level in options.Levels)
        {
            level.Units.Checked($"The units of {level.Column}");
            if (level.Crossed && (level.Units.Min != level.Units.Max || level.Units.Max > MostCrossedUnits))
                throw new GlmmException($"{level.Column} is crossed, so it takes one number of units, of at most ten million.");
        }

        response = new ResponseColumns(this.formula, family.Model, options);
        covariates = Covariate.Of(this.formula, options);
        string[] columns =
            [.. response.Names, .. covariates.Where(c => !c.IsGroup).Select(c => c.Name), .. options.Levels.Select(l => l.Column)];
        if (columns.CountBy(name => name).FirstOrDefault(name => name.Value > 1).Key is { } twice)
            throw new GlmmException(
                $"The column {SafeText.Quote(twice)} would be drawn twice: it can be the response, a covariate or one level.");

        // Thresholds take the place of the intercept, as in a fit.
        int absent = family.Model.Response == ResponseKind.Ordered ? 1 : 0;
        variables = CovariateParts.Variables(this.formula, covariates);
        layout = MatrixLayout.Of(absent > 0 ? this.formula.Fixed with { Intercept = true } : this.formula.Fixed, variables);
        string[] names = [.. layout.Columns.Skip(absent).Select(column => column.Name)];
        coefficients = [.. new double[absent], .. Parameters.Coefficients(options, names)];
        levels = LevelEffects.Of(this.formula, options.Levels, variables);
        dispersion = FurtherPredictor.Of(parsed.Dispersion, variables, options.DispersionCoefficients, "coefficients of the dispersion");
        zero = FurtherPredictor.Of(parsed.Zero, variables, options.ZeroCoefficients, "coefficients of the zeros");
    }

    /// <summary>The data in memory.</summary>
    /// <exception cref="GlmmException">There are more rows than an array holds, or a response is out of range.</exception>
    public Table ToTable(CancellationToken cancellation = default)
    {
        if (options.Levels.Where(level => !level.Crossed).Select(level => level.Units).Append(options.Rows)
            .Aggregate(1.0, (n, r) => n * (r.Min + r.Max) / 2) > 2e9)
            throw new GlmmException("So many rows can't be held in memory. Write them to a file.");
        Column[][] batches = [.. Batches(cancellation)];
        T[] Joined<T>(Func<Column[], IEnumerable<T>> part) => [.. batches.SelectMany(part)];
        return Table.FromColumns([.. batches[0].Select((column, i) => (column.Name, column is TextColumn text
            ? Joined(batch => ((TextColumn)batch[i]).Codes.Select(code => text.Labels[code]))
            : (Array)Joined(batch => ((NumericColumn)batch[i]).Values)))]);
    }

    /// <summary>Writes the data in constant memory. The file appears only when it is complete.</summary>
    /// <param name="path">A file ending in .csv, .tsv, .csv.gz or .parquet, or "-" for CSV on standard output.</param>
    /// <param name="cancellation">Stops with an <see cref="OperationCanceledException"/>.</param>
    /// <exception cref="GlmmException">The file cannot be written, or a response is out of range.</exception>
    public void Write(string path, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(path);
        TableWriter.Write(path, OneAhead(Batches(cancellation)), response.IsContinuous ? null : Covariate.Decimals);
    }

    private IEnumerable<Column[]> Batches(CancellationToken cancellation)
    {
        FrameRequest request = CovariateParts.Request(formula, Covariates(cancellation).Select(part => part.Frame));
        var random = new RandomStream(options.Seed, "response");
        foreach ((RowBlock block, Frame frame) in Covariates(cancellation))
        {
            ModelFrame rows = CovariateParts.Evaluate(request, frame, cancellation);
            var eta = new LinearPredictor(rows, variables, rows.Offset() is { } offset ? [offset] : []);
            eta.Add(layout, coefficients);
            for (int level = 0; level < levels.Length; level++)
                levels[level].AddTo(eta, block.Ids[level], options.Seed);
            var groups = options.Levels.Select((level, i) => new NumericColumn(level.Column, block.Ids[i]));
            Column[] drawn = response.Draw(eta.Values, dispersion?.Values(rows), zero?.Values(rows), random, frame);
            yield return [.. drawn, .. frame.Columns.UnionBy(groups, column => column.Name)];
        }
    }

    private IEnumerable<(RowBlock Block, Frame Frame)> Covariates(CancellationToken cancellation)
    {
        RandomStream[] streams = Array.ConvertAll(covariates, covariate => new RandomStream(options.Seed, $"covariate {covariate.Name}"));
        foreach (RowBlock block in UnitWalk.Blocks(options))
        {
            cancellation.ThrowIfCancellationRequested();
            Column[] columns = [.. covariates.Select((covariate, i) => covariate.Draw(block, streams[i]))];
            yield return (block, CovariateParts.FrameOf(columns, block.Count, block.FirstRow));
        }
    }

    /// <summary>Draws the next batch on another thread while this one is written.</summary>
    private static IEnumerable<Column[]> OneAhead(IEnumerable<Column[]> batches)
    {
        using IEnumerator<Column[]> source = batches.GetEnumerator();
        Task<bool> next = Task.FromResult(source.MoveNext());
        try
        {
            while (next.GetAwaiter().GetResult())
            {
                Column[] batch = source.Current;
                next = Task.Run(source.MoveNext);
                yield return batch;
            }
        }
        finally
        {
            Task.WaitAny(next);
        }
    }
}
