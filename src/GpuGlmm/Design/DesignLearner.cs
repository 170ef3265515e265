using GpuGlmm.Formulas;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;
using GpuGlmm.Tables;

namespace GpuGlmm.Design;

/// <summary>
/// Learns a <see cref="DesignSpec"/> in passes of mergeable summaries: those of <see cref="ConstantLearner"/>, one for levels, moments
/// and counts of units, one more if there are <see cref="VariableColumns"/>, and one (seldom two) for X'X.
/// </summary>
internal sealed class DesignLearner(Formula formula, DesignOptions options, CancellationToken cancellation = default)
{
    /// <summary>Squares and products of values between these sizes, summed over any number of rows, stay within a double's range.</summary>
    private const double Largest = 1e100, Smallest = 1e-100;

    private readonly Dictionary<string, CallConstants> constants = [];
    private ModelFrame? latest;

    private FrameRequest Request =>
        new(formula, DesignParts.All, options.Weights, options.LevelWeights?.Values.ToArray() ?? [], constants, options.Response);

    /// <summary>The columns to read.</summary>
    public IReadOnlyList<ColumnRequest> Requests() =>
        options.Survey?.Strata is { } strata ? [.. Request.Columns().Union([new(strata, ColumnRole.Labels)])] : Request.Columns();

    /// <param name="data">The rows.</param>
    /// <param name="hierarchy">The groupings' hierarchy, which must be given if a unit may have rows in several parts.</param>
    public (DesignSpec Spec, DataSummary Summary) Learn(IDataParts data, Hierarchy? hierarchy = null)
    {
        foreach (string column in Formula.ColumnsOf([.. Request.Expressions()]))
        {
            if (options.DeclaredLevels(column) is { } levels)
                constants[new ColumnName(column).Text] = new CallConstants([], levels);
        }
        foreach (ColumnRequest column in Request.Columns())
        {
            if (options.CodingOf(column.Name) is { } coding)
                constants[new ColumnName(column.Name).Text] = new CallConstants(coding.Codes, coding.Labels);
        }
        new ConstantLearner(data, constants).Learn(Request.Expressions());
        var summary = data.Summarise(part => DataSummary.Of(FrameOf(part), options), (a, b) => a.Merge(b));
        summary.RequireRows();
        var response = summary.Response!.Learn(formula, options, constants);
        var variables = summary.LearnVariables(formula, constants);
        var moments = MomentsOf(data, variables, summary.Variables!);
        foreach (int v in SlopeVariables(variables))
            moments[v] = BulkMoments.Of(moments[v], (centre, distance) => MomentsWithin(data, variables, v, centre, distance));
        hierarchy ??= Hierarchy.Of(formula.Groupings, summary.UnitCounts, summary.Crosses);

        // Thresholds span the constant, so an ordered model is laid out with an intercept, which is then left out.
        bool ordered = options.Response == ResponseKind.Ordered;
        var layout = MatrixLayout.Of(ordered ? formula.Fixed with { Intercept = true } : formula.Fixed, variables);
        bool hurdle = formula.Zeros == ZeroKind.Hurdle;
        var (standardiser, aliasing) = Standardise(data, layout, moments, aboveZero: hurdle);

        int first = ordered ? 1 : 0;
        int[] kept = aliasing.Kept[first..];
        var products = new ProductCatalogue();
        var fixedColumns = products.Coded(layout, standardiser, kept);
        var random = RandomLayout.Of([.. hierarchy.Nested, .. hierarchy.Crossed], variables, moments, products, options.LevelWeights);
        var dispersion = LearnFurther(data, formula.Dispersion, variables, moments, products, aboveZero: hurdle);
        var zero = LearnFurther(data, formula.Zero, variables, moments, products, aboveZero: false);
        if (hierarchy.Crossed.Length > 0)
            random = CrossedUnits.Number(random, hierarchy, products.Codes.Count, data, FrameOf);
        var coefficients = new CoefficientSpec[layout.Columns.Count - first];
        for (int i = 0; i < coefficients.Length; i++)
            coefficients[i] = new CoefficientSpec(layout.Columns[first + i].Name, Array.IndexOf(kept, first + i));
        TermSpec[] terms = Array.ConvertAll(formula.Fixed.Terms, term =>
        {
            int start = layout.Terms.Find(own => own.Label == term.Label)!.First;
            int end = layout.Terms.FindLast(own => own.Label == term.Label)!.End;
            int[] columns = Array.ConvertAll(coefficients[(start - first)..(end - first)], c => c.Column);
            return new TermSpec(term.Label, Array.FindAll(columns, column => column != DesignColumn.None));
        });
        double[][] map = standardiser.Map;
        return (new DesignSpec
        {
            Formula = formula.Text,
            Response = response,
            Constants = constants,
            HiddenConstants = formula.HiddenConstants,
            Variables = variables,
            Products = products.Values.ToArray(),
            Codes = products.Codes.ToArray(),
            Shape = new ModelShape(fixedColumns, random.Columns, random.Shapes)
            {
                Dispersion = dispersion.Shape,
                Zero = zero.Shape,
                Zeros = formula.Zeros,
            },
            Dispersion = dispersion.Spec,
            Zero = zero.Spec,
            Coefficients = coefficients,
            Terms = terms,
            FixedMap = Array.ConvertAll(kept, i => Array.ConvertAll(kept, j => map[i][j])),
            ThresholdShift = ordered ? Array.ConvertAll(kept, j => -map[0][j]) : null,
            Levels = random.Levels,
            Survey = options.Survey,
        }, summary);
    }

    /// <summary>The latest is kept, so that data in one frame is evaluated once for all passes.</summary>
    public ModelFrame FrameOf(Frame part)
    {
        if (latest?.Source.Frame != part)
            latest = ModelFrame.Of(Request, part, options.Threads, cancellation);
        return latest;
    }

    /// <summary>The usable rows of all the data, before the design is learnt. Only what decides those rows is learnt for this.</summary>
    public IEnumerable<ModelFrame> FramesOf(IEnumerable<Frame> data)
    {
        new ConstantLearner(new FrameSequence(data), constants)
            .Learn([formula.Response, .. formula.Offsets, .. formula.Variables.Where(MissingRows.IsException)]);
        return data.Select(FrameOf);
    }

    /// <param name="data">The rows.</param>
    /// <param name="layout">The columns of one formula.</param>
    /// <param name="moments">The variables' moments.</param>
    /// <param name="aboveZero">Whether only the rows with a response above zero inform that formula, as they do beyond a hurdle.</param>
    private (Standardiser, Aliasing) Standardise(IDataParts data, MatrixLayout layout, Moments[] moments, bool aboveZero)
    {
        var standardiser = new Standardiser(layout, moments, Centring.WhereverPossible);
        var aliasing = FindAliases(data, layout, moments, standardiser, aboveZero);
        if (aliasing.Kept.Length < layout.Columns.Count && !standardiser.UsesEarlierColumnsOnly)
        {
            standardiser = new Standardiser(layout, moments, Centring.ByEarlierColumns);
            aliasing = FindAliases(data, layout, moments, standardiser, aboveZero);
        }

        aliasing.Eliminate(standardiser.Map);
        return (standardiser, aliasing);
    }

    private (PredictorShape? Shape, PredictorSpec? Spec) LearnFurther(
        IDataParts data, FurtherFormula? further, VariableSpec[] variables, Moments[] moments, ProductCatalogue products, bool aboveZero)
    {
        if (further is null)
            return default;
        int[] offsets = Array.ConvertAll(further.Offsets, offset => Array.FindIndex(variables, known => known.Name == offset.Text));
        if (offsets.Select(v => variables[v]).FirstOrDefault(v => v.Kind != ValueKind.Number || v.Levels is not null) is { } wrong)
            throw new GlmmException($"An offset must be one column of numbers, and {wrong.Name} is not.");
        var layout = MatrixLayout.Of(further.Fixed, variables);
        var (standardiser, (kept, _)) = Standardise(data, layout, moments, aboveZero);
        return (
            new PredictorShape(
                products.Coded(layout, standardiser, kept),
                Array.ConvertAll(offsets, v => new DesignColumn(products.Value([new ProductPart(v)]))),
                offsets.Sum(v => moments[v].Mean)),
            new PredictorSpec(
                further.Text,
                [.. layout.Columns.Select((column, i) => new CoefficientSpec(column.Name, Array.IndexOf(kept, i)))],
                Array.ConvertAll(kept, i => Array.ConvertAll(kept, j => standardiser.Map[i][j]))));
    }

    private Moments[] MomentsOf(IDataParts data, VariableSpec[] variables, VariableSummary[] known)
    {
        Moments[] moments = Array.ConvertAll(known, variable => variable.Moments);
        if (variables.Length > known.Length)
            moments = [.. moments, .. MomentsOfColumns(data, variables, known.Length)];
        if (Array.FindIndex(moments, own => own.Count > 0 && own.RootMeanSquare is not (0 or (> Smallest and < Largest))) is >= 0 and int v)
            throw new GlmmException($"The values of {variables[v].Name} are too large or too small to square. Change their units.");
        return moments;
    }

    private Moments[] MomentsOfColumns(IDataParts data, VariableSpec[] variables, int first) => data.Summarise<Moments[]>(
        part => [.. Enumerable.Range(first, variables.Length - first).Select(new ProductReader(FrameOf(part), variables).Numbers)
            .Select(values => Moments.Of(values, options.Threads))],
        (a, b) => [.. a.Zip(b, (x, y) => x.Merge(y))]);

    private IEnumerable<int> SlopeVariables(VariableSpec[] variables) => formula.Groupings.SelectMany(grouping => grouping.Blocks)
        .SelectMany(block => MatrixLayout.Of(block.Effects, variables).Terms).SelectMany(term => term.Numerics).Distinct();

    private Moments MomentsWithin(IDataParts data, VariableSpec[] variables, int v, double centre, double distance) => data.Summarise(
        part => Moments.Of(
            Array.FindAll(new ProductReader(FrameOf(part), variables).Numbers(v), value => Math.Abs(value - centre) <= distance)),
        (a, b) => a.Merge(b));

    private Aliasing FindAliases(IDataParts data, MatrixLayout layout, Moments[] moments, Standardiser standardiser, bool aboveZero)
    {
        var all = new int[layout.Columns.Count];
        var noise = new double[all.Length];
        for (int j = 0; j < all.Length; j++)
        {
            all[j] = j;
            foreach (var part in standardiser.Parts[j])
            {
                if (moments[part.Variable].Deviation is > 0 and var spread)
                    noise[j] += Standardiser.Rounding * Math.Abs(part.Centre) / spread;
            }
        }
        var products = new ProductCatalogue();
        var columns = products.Coded(layout, standardiser, all);
        double[][] gram = data.Summarise(
            part =>
            {
                var frame = aboveZero ? FrameOf(part).AboveZero() : FrameOf(part);
                var reader = new ProductReader(frame, layout.Variables);
                if (frame.Count == 0)
                    return Dense.Zeros(all.Length);
                var values = reader.Values(products.Values.ToArray());
                return Gram.Of(columns, values, reader.Codes(products.Codes.ToArray()), frame.Count, options.Threads, cancellation);
            },
            Gram.Merge);
        return Aliasing.Of(gram, noise, cancellation);
    }
}
