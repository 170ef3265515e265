using System.Text.Json.Serialization;
using GpuGlmm.Design;
using GpuGlmm.Formulas;
using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Storage;

/// <summary>The saved form of <see cref="DesignSpec"/>, which turns a table into the model's columns.</summary>
internal sealed record SavedDesign(
    string Formula, SavedResponse Response, Dictionary<string, SavedConstants>? Constants, string[]? HiddenConstants,
    SavedVariable[] Variables, SavedPart[][] Planes, int[][] Codes, SavedShape Shape, SavedName[] Coefficients, SavedTerm[] Terms,
    double[][] FixedMap, double[]? ThresholdShift, SavedGrouping[] Levels)
{
    /// <summary>Format 1 has this in place of the constants: a centre and a scale for each of scale(), mean() and sd().</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public Dictionary<string, SavedScaling>? Scalings { get; init; }

    public SavedSurvey? Survey { get; init; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public SavedPredictor? Dispersion { get; init; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public SavedPredictor? ZeroInflation { get; init; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public SavedPredictor? Hurdle { get; init; }

    public static SavedDesign Of(DesignSpec spec) => new(
        spec.Formula, SavedResponse.Of(spec.Response),
        spec.Constants.ToDictionary(pair => pair.Key, pair => new SavedConstants(pair.Value.Numbers, pair.Value.Levels)),
        spec.HiddenConstants,
        spec.Variables.Map(SavedVariable.Of),
        spec.Products.Map(parts => parts.Map(part => new SavedPart(part.Variable, part.Centre, part.Scale, part.Level))),
        spec.Codes, SavedShape.Of(spec.Shape), spec.Coefficients.Map(c => new SavedName(c.Name, c.Column)),
        spec.Terms.Map(term => new SavedTerm(term.Label, term.Columns)), spec.FixedMap, spec.ThresholdShift,
        spec.Levels.Map(level => new SavedGrouping(level.Group, level.Columns, level.Terms, level.Map, level.Weights)))
    {
        Survey = spec.Survey is null ? null : SavedSurvey.Of(spec.Survey),
        Dispersion = SavedPredictor.Of(spec.Dispersion, spec.Shape.Dispersion),
        ZeroInflation = spec.Shape.Zeros == ZeroKind.Inflated ? SavedPredictor.Of(spec.Zero, spec.Shape.Zero) : null,
        Hurdle = spec.Shape.Zeros == ZeroKind.Hurdle ? SavedPredictor.Of(spec.Zero, spec.Shape.Zero) : null,
    };

    public DesignSpec Restore() => new()
    {
        Formula = Formula,
        Response = Response.Restore(),
        Constants = Constants?.ToDictionary(pair => pair.Key, pair => new CallConstants(pair.Value.Numbers, pair.Value.Levels))
            ?? Scalings!.ToDictionary(pair => pair.Key, pair => pair.Value.Restore(pair.Key)),

        // In format 1, every name is a column.
        HiddenConstants = HiddenConstants ?? ["pi", "Inf", "T", "F"],
        Variables = Variables.Map(variable => variable.Restore()),
        Products = Planes.Map(parts => parts.Map(part => new ProductPart(part.Variable, part.Centre, part.Scale, part.Level))),
        Codes = Codes,
        Shape = Shape.Restore() with
        {
            Dispersion = Dispersion?.RestoreShape(),
            Zero = (ZeroInflation ?? Hurdle)?.RestoreShape(),
            Zeros = ZeroInflation is not null ? ZeroKind.Inflated : Hurdle is not null ? ZeroKind.Hurdle : ZeroKind.None,
        },
        Dispersion = Dispersion?.RestoreSpec(),
        Zero = (ZeroInflation ?? Hurdle)?.RestoreSpec(),
        Coefficients = Coefficients.Map(c => new CoefficientSpec(c.Name, c.Column)),
        Terms = Terms.Map(term => new TermSpec(term.Label, term.Columns)),
        Survey = Survey?.Restore(),
        FixedMap = FixedMap,
        ThresholdShift = ThresholdShift,
        Levels = Levels.Map(level => new LevelSpec(level.Group, level.Columns, level.Terms, level.Map, level.Weights)),
    };
}

internal sealed record SavedSurvey(bool RowsSampled, string Scaling, string? Strata)
{
    private static readonly SavedNames<WeightScaling> Scalings =
        new((WeightScaling.None, "none"), (WeightScaling.Size, "size"), (WeightScaling.Effective, "effective"));

    public static SavedSurvey Of(SurveyDesign survey) => new(survey.RowsSampled, Scalings[survey.Scaling], survey.Strata);

    public SurveyDesign Restore() => new(RowsSampled, Scalings[Scaling], Strata);
}

internal sealed record SavedScaling(double Centre, double Scale)
{
    public CallConstants Restore(string call) =>
        new(call.Split('(')[0] switch { "mean" => [Centre], "sd" => [Scale], _ => [Centre, Scale] });
}

internal sealed record SavedConstants(double[] Numbers, string[]? Levels);

internal sealed record SavedVariableColumn(int Variable, int Index, double[]? ByLevel, bool IsIndicator);

internal sealed record SavedPrecision(int Decimals, int Digits);

internal sealed record SavedPart(int Variable, double Centre, double Scale, int Level);

internal sealed record SavedName(string Name, int Column);

internal sealed record SavedTerm(string Label, int[] Columns);

internal sealed record SavedGrouping(string Group, string[] Columns, string[] Terms, double[][] Map, string? Weights);

internal sealed record SavedColumn(int Value, int Code, int Level);

internal sealed record SavedLevelShape(int[] Columns, int[] Blocks, int? Code);

internal sealed record SavedShape(SavedColumn[] Fixed, SavedColumn[] Random, SavedLevelShape[] Levels)
{
    public static SavedShape Of(ModelShape shape) => new(
        shape.Fixed.Map(Save), shape.Random.Map(Save),
        shape.Levels.Map(level => new SavedLevelShape(level.Columns, level.Blocks, level.Code)));

    public ModelShape Restore() =>
        new(Fixed.Map(Restore), Random.Map(Restore), Levels.Map(level => new LevelShape(level.Columns, level.Blocks, level.Code)));

    public static SavedColumn Save(DesignColumn column) => new(column.Value, column.Code, column.Level);

    public static DesignColumn Restore(SavedColumn column) => new(column.Value, column.Code, column.Level);
}

/// <summary>A formula for the dispersion or the zeros.</summary>
internal sealed record SavedPredictor(
    string Formula, SavedName[] Coefficients, double[][] Map, SavedColumn[] Columns, SavedColumn[] Offsets, double MeanOffset)
{
    public static SavedPredictor? Of(PredictorSpec? spec, PredictorShape? shape) => spec is null || shape is null ? null : new(
        spec.Formula, spec.Coefficients.Map(c => new SavedName(c.Name, c.Column)), spec.Map,
        shape.Columns.Map(SavedShape.Save), shape.Offsets.Map(SavedShape.Save), shape.MeanOffset);

    public PredictorSpec RestoreSpec() => new(Formula, Coefficients.Map(c => new CoefficientSpec(c.Name, c.Column)), Map);

    public PredictorShape RestoreShape() => new(Columns.Map(SavedShape.Restore), Offsets.Map(SavedShape.Restore), MeanOffset);
}

internal sealed record SavedVariable(string Name, string Kind, string[]? Levels, SavedVariableColumn? Column)
{
    private static readonly SavedNames<ValueKind> Kinds =
        new((ValueKind.Number, "number"), (ValueKind.Logical, "logical"), (ValueKind.Text, "text"), (ValueKind.Matrix, "matrix"));

    public static SavedVariable Of(VariableSpec variable) => new(
        variable.Name, Kinds[variable.Kind], variable.Levels,
        variable.Column is { } c ? new SavedVariableColumn(c.Variable, c.Index, c.ByLevel, c.IsIndicator) : null);

    public VariableSpec Restore() =>
        new(Name, Kinds[Kind], Levels, Column is { } c ? new VariableColumn(c.Variable, c.Index, c.ByLevel, c.IsIndicator) : null);
}

internal sealed record SavedResponse(
    string Kind, string Family, SavedVariable Variable, string? Weights, bool WeightsAreTrials, SavedPrecision? Precision)
{
    private static readonly SavedNames<ResponseKind> Kinds = new(
        (ResponseKind.Binomial, "binomial"), (ResponseKind.Count, "count"), (ResponseKind.Real, "real"),
        (ResponseKind.Positive, "positive"), (ResponseKind.Ordered, "ordered"), (ResponseKind.Proportion, "proportion"));

    public static SavedResponse Of(ResponseSpec spec) => new(
        Kinds[spec.Kind], spec.Family, SavedVariable.Of(spec.Variable), spec.Weights, spec.WeightsAreTrials,
        spec.Precision is { } written ? new SavedPrecision(written.Decimals, written.Digits) : null);

    public ResponseSpec Restore() => new(
        Kinds[Kind], Family, Variable.Restore(), Weights, WeightsAreTrials,
        Precision is { } written ? new WrittenPrecision(written.Decimals, written.Digits) : null);
}
