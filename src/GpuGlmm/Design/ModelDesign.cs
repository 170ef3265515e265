using GpuGlmm.Formulas;
using GpuGlmm.Tables;

namespace GpuGlmm.Design;

/// <summary>A table as the numbers of a model, with the way back to the table's rows and labels.</summary>
internal sealed class ModelDesign
{
    private readonly Labelled[][] groupLabels;
    private readonly Lazy<int[]>[] firstRows;

    private ModelDesign(
        DesignSpec spec, ModelRows rows, RowSelection selection, DesignParts parts, Labelled[][] labels, Lazy<int[]>[] first) =>
        (Spec, Rows, Selection, Parts, groupLabels, firstRows) = (spec, rows, selection, parts, labels, first);

    public DesignSpec Spec { get; }

    /// <summary>
    /// The kept rows, in the table's order. If the response was not read it is zero, and if groups were not there are no levels.
    /// </summary>
    public ModelRows Rows { get; }

    /// <summary>Which of the table's rows were kept, and the counts of the others by cause and column.</summary>
    public RowSelection Selection { get; }

    /// <summary>What was read.</summary>
    public DesignParts Parts { get; }

    public IReadOnlyList<FitWarning> Warnings => Spec.Warnings();

    public static ModelDesign Of(DesignSpec spec, ModelFrame frame)
    {
        var reader = new ProductReader(frame, spec.Variables);
        var levelSpecs = frame.Request.HasGroups ? spec.Levels : [];
        int nested = Math.Min(spec.Shape.Nested, levelSpecs.Length);
        var (units, levels) = Nesting.Link(frame, levelSpecs[..nested]);
        int[][] crossed = Array.ConvertAll(levelSpecs[nested..], level => CrossedUnits.Codes(frame, level));
        var (response, trials, weight) = frame.Request.HasResponse
            ? ResponseReader.Read(frame, spec.Response)
            : (new double[frame.Count], null, null);
        var rows = new ModelRows
        {
            Response = response,
            Trials = trials,
            Weight = weight,
            Offset = frame.Offset(),
            Values = reader.Values(spec.Products),
            Codes = [.. reader.Codes(spec.Codes), .. crossed],
            Crossed = crossed,
            Unit = units.Length > 0 ? units[0].OfRow : null,
            Levels = levels,
        };
        return new ModelDesign(
            spec, spec.Survey?.Scale(rows) ?? rows, frame.Rows, frame.Request.Parts,
            Array.ConvertAll(levelSpecs, level => Array.ConvertAll(level.Columns, frame.GroupLabels)),
            [
                .. Array.ConvertAll(units, level => new Lazy<int[]>(level.FirstRows)),
                .. Array.ConvertAll(levelSpecs[nested..], level => new Lazy<int[]>(frame.UnitsOf(level.Columns).FirstRows)),
            ]);
    }

    public static ModelDesign Build(string formula, Table table, DesignOptions options, CancellationToken cancellation = default)
    {
        var parsed = Formula.Parse(formula, name => table.ColumnNames.Contains(name));
        return Build(parsed, table.Load(Requests(parsed, options), options.Threads, cancellation), options, cancellation);
    }

    /// <summary>Builds from a frame that was loaded with <see cref="Requests"/>, so that reading can be timed apart.</summary>
    public static ModelDesign Build(Formula formula, Frame data, DesignOptions options, CancellationToken cancellation = default)
    {
        var learner = new DesignLearner(formula, options, cancellation);
        return Of(learner.Learn(new FrameSequence([data])).Spec, learner.FrameOf(data));
    }

    /// <summary>The columns that a fit reads.</summary>
    public static IReadOnlyList<ColumnRequest> Requests(Formula formula, DesignOptions options) =>
        new DesignLearner(formula, options).Requests();

    /// <summary>A nested unit's labels, one for each of its level's <see cref="LevelSpec.Columns"/>.</summary>
    public string[] UnitLabels(int level, int unit)
    {
        int row = firstRows[level].Value[unit];
        return Array.ConvertAll(groupLabels[level], column => column.Labels[column.Codes[row]]);
    }

    /// <summary>For each of a level's columns, every unit's label. Units with the same label share its string.</summary>
    public string[][] UnitLabels(int level) => Spec.Levels[level].Labels ?? Array.ConvertAll(groupLabels[level], column =>
    {
        var texts = new string?[column.Labels.Count];
        return Array.ConvertAll(firstRows[level].Value, row => texts[column.Codes[row]] ??= column.Labels[column.Codes[row]]);
    });

    /// <summary>The kept rows' labels in a column that names units.</summary>
    public Labelled GroupLabels(string column)
    {
        int level = Array.FindIndex(Spec.Levels, level => Array.IndexOf(level.Columns, column) >= 0);
        return groupLabels[level][Array.IndexOf(Spec.Levels[level].Columns, column)];
    }
}
