using GpuGlmm.Formulas;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Tables;

namespace GpuGlmm.Design;

/// <summary>How one of a formula's variables is read.</summary>
/// <param name="Name">The variable as the formula spells it.</param>
/// <param name="Kind">What its values are, inside any <c>factor()</c>.</param>
/// <param name="Levels">A factor's levels, the reference first; null for a numeric variable.</param>
/// <param name="Column">If this is one column of a variable that has several, which.</param>
internal sealed record VariableSpec(string Name, ValueKind Kind, string[]? Levels, VariableColumn? Column = null);

/// <summary>One part of a product: (variable - Centre) / Scale, or [variable = Level] if the variable is a factor.</summary>
internal sealed record ProductPart(int Variable, double Centre = 0, double Scale = 1, int Level = 0);

/// <summary>One of R's coefficients.</summary>
/// <param name="Name">R's name for it.</param>
/// <param name="Column">Its index in the vector of fixed effects, or <see cref="DesignColumn.None"/> if it is aliased.</param>
internal sealed record CoefficientSpec(string Name, int Column)
{
    public bool Aliased => Column == DesignColumn.None;
}

/// <summary>A fixed term other than the intercept, and the indices of its effects that are not aliased.</summary>
internal sealed record TermSpec(string Label, int[] Columns);

/// <summary>A formula for the dispersion or the zeros.</summary>
/// <param name="Formula">The formula as R would print it.</param>
/// <param name="Coefficients">R's coefficients in R's order, the aliased ones included.</param>
/// <param name="Map">The rows of M in coefficients(user) = M coefficients(internal), over the columns that are not aliased.</param>
internal sealed record PredictorSpec(string Formula, CoefficientSpec[] Coefficients, double[][] Map);

/// <summary>One level: a grouping and its random effects.</summary>
/// <param name="Group">Its name, such as <c>district:person</c>.</param>
/// <param name="Columns">The columns whose labels identify a unit.</param>
/// <param name="Terms">R's names of its random effects.</param>
/// <param name="Map">The rows of M in b(user) = M b(internal). It mixes effects within a block only.</param>
/// <param name="Weights">The column of the units' weights.</param>
internal sealed record LevelSpec(string Group, string[] Columns, string[] Terms, double[][] Map, string? Weights)
{
    /// <summary>For each column of a crossed level that is being fitted, the label of every unit in the whole data.</summary>
    public string[][]? Labels { get; init; }

    /// <summary>For such a level, the first level that has the very same units, which is usually itself.</summary>
    public int? FirstTwin { get; init; }
}

/// <summary>
/// All that was learnt from the data, as plain data that is never changed. It turns any table into <see cref="ModelRows"/>.
/// </summary>
internal sealed record DesignSpec
{
    /// <summary>The formula as R would print it.</summary>
    public required string Formula { get; init; }

    public required ResponseSpec Response { get; init; }

    /// <summary>The centres, knots, breaks and so on of the formula's calls, by the calls' text.</summary>
    public required IReadOnlyDictionary<string, CallConstants> Constants { get; init; }

    /// <summary>Those of pi, Inf, T and F that mean columns in the formula.</summary>
    public required string[] HiddenConstants { get; init; }

    /// <summary>In the order of <see cref="Formulas.Formula.Variables"/>, and then their <see cref="VariableColumns"/>.</summary>
    public required VariableSpec[] Variables { get; init; }

    /// <summary>For each of <see cref="ModelRows.Values"/>, the parts whose product it is.</summary>
    public required ProductPart[][] Products { get; init; }

    /// <summary>For each of <see cref="ModelRows.Codes"/>, the factors whose cells it numbers, the first varying fastest.</summary>
    public required int[][] Codes { get; init; }

    public required ModelShape Shape { get; init; }

    /// <summary>R's coefficients in R's order, the aliased ones included.</summary>
    public required CoefficientSpec[] Coefficients { get; init; }

    public required TermSpec[] Terms { get; init; }

    /// <summary>The rows of the square M in beta(user) = M beta(internal), over the columns that are not aliased.</summary>
    public required double[][] FixedMap { get; init; }

    /// <summary>For ordered responses, s in threshold(user) = threshold(internal) + s'beta(internal); otherwise null.</summary>
    public required double[]? ThresholdShift { get; init; }

    /// <summary>In the order of <see cref="ModelShape.Levels"/>.</summary>
    public required LevelSpec[] Levels { get; init; }

    /// <summary>Null for a sample without sampling weights or strata.</summary>
    public SurveyDesign? Survey { get; init; }

    public Formula Parse() => Formulas.Formula.Parse(
        Formula, name => Array.IndexOf(HiddenConstants, name) >= 0, new FurtherTexts(Dispersion?.Formula, Zero?.Formula, Shape.Zeros));

    /// <summary>The formula behind <see cref="ModelShape.Dispersion"/>.</summary>
    public PredictorSpec? Dispersion { get; init; }

    /// <summary>The formula behind <see cref="ModelShape.Zero"/>.</summary>
    public PredictorSpec? Zero { get; init; }

    /// <summary>The names of the columns of <see cref="ModelShape.Fixed"/>.</summary>
    public string[] FixedNames() => Array.ConvertAll(Array.FindAll(Coefficients, c => !c.Aliased), c => c.Name);

    /// <inheritdoc cref="ModelShape.WithoutCrossed"/>
    public DesignSpec WithoutCrossed() => this with { Shape = Shape.WithoutCrossed(), Levels = Levels[..Shape.Nested] };

    /// <summary>The levels at which two rows in one unit of a level are sure to share a unit.</summary>
    public IEnumerable<int> SharedWith(int level) => Enumerable.Range(0, Levels.Length)
        .Where(k => (level < k && k < Shape.Nested) || Levels[k].Columns.All(Levels[level].Columns.Contains));

    /// <summary>The number of units at each crossed level.</summary>
    public long[] CrossedUnits() => Array.ConvertAll(Levels[Shape.Nested..], level => (long)level.Labels![0].Length);

    public FitWarning[] Warnings()
    {
        static IEnumerable<string> Aliased(CoefficientSpec[]? all, string where) =>
            Array.ConvertAll(Array.FindAll(all ?? [], c => c.Aliased), c => c.Name + where);
        string[] names =
        [
            .. Aliased(Coefficients, ""), .. Aliased(Dispersion?.Coefficients, " (for the dispersion)"),
            .. Aliased(Zero?.Coefficients, " (for the zeros)"),
        ];
        FitWarning[] order = CategoryOrder.Warnings(Formula, Response, Constants);
        if (names.Length == 0)
            return order;
        string dropped = Factors.List(names) + (names.Length == 1 ? " was dropped: it" : " were dropped: each");
        string rows = Shape.Zeros == ZeroKind.Hurdle ? " Beyond a hurdle, only the rows with a response above zero count." : "";
        string message = $"{dropped} is constant or a linear combination of earlier columns, so it has no estimate.{rows}";
        return [.. order, new FitWarning("aliased", message)];
    }

    /// <summary>The index of the level that a user means by <c>person</c> or <c>district:person</c>.</summary>
    public int ResolveLevel(string group) => Nesting.Resolve(Array.ConvertAll(Levels, level => level.Columns), group);

    /// <summary>The same model for data that need not have the weights, unless those are its trials.</summary>
    public DesignSpec WithoutWeights() => this with
    {
        Response = Response.WeightsAreTrials ? Response : Response with { Weights = null },
        Levels = Array.ConvertAll(Levels, level => level with { Weights = null }),
    };

    /// <summary>The columns that a frame must have been loaded with.</summary>
    public IReadOnlyList<ColumnRequest> Requests(DesignParts parts) => Request(parts).Columns(this);

    /// <summary>Builds the columns for predicting: with no response, and with groups if the table has any of their columns.</summary>
    public ModelDesign Apply(Table table, CancellationToken cancellation = default)
    {
        bool grouped = Array.Exists(Levels, level => Array.Exists(level.Columns, table.ColumnNames.Contains));
        return Apply(table, grouped ? DesignParts.Groups : DesignParts.Predictors, cancellation);
    }

    /// <summary>
    /// Builds the columns with the fit's levels and scaling. With <see cref="DesignParts.All"/>, these are the rows to fit.
    /// </summary>
    public ModelDesign Apply(Table table, DesignParts parts, CancellationToken cancellation = default) =>
        Apply(table.Load(Requests(parts), cancellation: cancellation), parts, cancellation);

    /// <summary>The same for a frame that is already loaded. To be fitted, it must hold whole outermost clusters.</summary>
    public ModelDesign Apply(Frame data, DesignParts parts, CancellationToken cancellation = default) =>
        ModelDesign.Of(this, ModelFrame.Of(Request(parts), data, threads: 1, cancellation));

    private FrameRequest Request(DesignParts parts)
    {
        string[] weights = Array.ConvertAll(Array.FindAll(Levels, level => level.Weights is not null), level => level.Weights!);
        return new FrameRequest(Parse(), parts, Response.Weights, weights, Constants, Response.Kind);
    }
}
