using System.Globalization;
using GpuGlmm.Design;
using GpuGlmm.Formulas;
using GpuGlmm.Tables;

namespace GpuGlmm.Inference;

/// <summary>
/// A column of the data that margins set or move. The model's columns are then built afresh from the changed table, so the change
/// follows the column through every interaction, transformation, offset and random slope.
/// </summary>
/// <param name="Name">The column.</param>
/// <param name="Levels">Its levels, the reference first, if the model takes it as a factor.</param>
/// <param name="Steps">A variable of the formula that changes with it in steps, as <c>cut(x, 3)</c> and <c>floor(x)</c> do.</param>
internal sealed record MarginColumn(string Name, string[]? Levels, string? Steps)
{
    /// <summary>The step of a central difference, as a share of the column's SD. Its error is about the square of that.</summary>
    private const double RelativeStep = 1e-4;

    private static readonly string[] TimeFormats = ["yyyy-MM-dd", "yyyy-MM-dd HH:mm:ss.FFFFFFF", "yyyy-MM-ddTHH:mm:ss.FFFFFFF"];

    /// <summary>The columns of the model's variables, which leaves out those of its offsets.</summary>
    public static IEnumerable<MarginColumn> All(DesignSpec spec) =>
        Formula.ColumnsOf([.. spec.Parse().Variables]).Select(name => Of(spec, name));

    public static MarginColumn Of(DesignSpec spec, string name)
    {
        string[] known = Formula.NamesOf([.. spec.Requests(DesignParts.Predictors)]);
        Formula formula = spec.Parse();
        var uses = formula.Variables.Zip(spec.Variables).Where(use => Formula.ColumnsOf([use.First]).Contains(name)).ToArray();
        if (!known.Contains(name))
        {
            // A user may well name a term, such as factor(year), where a column is needed.
            string[] meant = [.. formula.Variables.Where(variable => variable.Text == name).SelectMany(one => Formula.ColumnsOf([one]))];
            return meant is [var only] && FactorCall.Matches(formula.Variables.First(variable => variable.Text == name)) ? Of(spec, only)
                : throw new GlmmException($"{SafeText.Quote(name)} is not a column that the model predicts from."
                    + $"{Spelling.Suggestion(name, known)} " + (known.Length == 0 ? "It has none." : $"Those are {Factors.List(known)}."));
        }

        var factors = Array.FindAll(uses, use => use.Second.Levels is not null);
        string[]? levels = factors.Where(use => FactorCall.Of(use.First).Values.Bare is ColumnName).Select(use => use.Second.Levels)
            .FirstOrDefault();
        var stepped = uses.Where(use => use.Second.Levels is not null || !HasSlope(use.First, name));
        return new MarginColumn(name, levels, levels is null ? stepped.Select(use => use.Second.Name).FirstOrDefault() : null);
    }

    /// <summary>A user's value, spelt as the model spells it.</summary>
    public string Label(object? value)
    {
        string text = Convert.ToString(value, CultureInfo.InvariantCulture) ?? "";
        string[] spellings = [text, text.ToUpperInvariant() is "TRUE" or "FALSE" ? text.ToUpperInvariant() : text, Spelt(text)];
        return Levels is null ? text : Array.Find(spellings, Levels.Contains) ?? Array.Find(Levels, level => Spelt(level) == Spelt(text))
            ?? throw new GlmmException($"{Name} has no level {SafeText.Quote(text)}. Its levels are {Factors.List(Levels)}.");
    }

    /// <summary>The rows with one value in this column, wherever it is not missing.</summary>
    public Frame Set(Frame frame, string value) => frame.With(Name, column =>
    {
        if (column is TextColumn text)
            return new TextColumn(Name, Array.ConvertAll(text.Codes, code => code == TextColumn.Missing ? code : 0), [value]);
        var numbers = (NumericColumn)column;
        double number = Number(value, numbers);
        return Like(numbers, Array.ConvertAll(numbers.Values, x => double.IsNaN(x) ? x : number));
    });

    /// <summary>The rows with a multiple of a step added to each one's value.</summary>
    public Frame Move(Frame frame, double[] steps, double multiple) => frame.With(Name, column =>
        column is NumericColumn numbers ? Like(numbers, Numerics.Dense.Add(numbers.Values, steps, multiple)) : column);

    /// <summary>Each row's step. That of a positive value is also small beside the value, which may be under a logarithm.</summary>
    /// <param name="observed">The rows as they were read.</param>
    /// <param name="set">The same rows with any columns set.</param>
    public double[] StepsIn(Frame observed, Frame set)
    {
        double[] Values(Frame frame) => frame.Columns.OfType<NumericColumn>().FirstOrDefault(column => column.Name == Name)?.Values
            ?? throw new GlmmException($"The model takes {Name} as numbers, but these data have text in it.");
        double[] values = Values(set), known = Array.FindAll(Values(observed), double.IsFinite);
        double deviation = known.Length > 1 ? Moments.Of(known).Deviation : 0, size = known.Length > 0 ? Math.Abs(known[0]) : 0;
        double scale = deviation > 1e-9 * size ? deviation : size > 0 ? size : 1;
        bool positive = !Array.Exists(values, x => x <= 0);
        return Array.ConvertAll(values, x => RelativeStep * (positive && x < scale ? x : scale));
    }

    /// <summary>Whether a column enters an expression anywhere but through a comparison or a rounding.</summary>
    private static bool HasSlope(Expression expression, string name) => expression switch
    {
        ColumnName column => column.Name == name,
        FunctionCall { Function: "floor" or "ceiling" or "round" or "trunc" or "signif" or "sign" or "cut" or "is.na" } => false,
        FunctionCall { IsLevelNumber: true } => false,
        Chain { Symbols: [.., "<" or "<=" or ">" or ">=" or "==" or "!=" or "%in%" or "%/%"] } => false,
        _ => Array.Exists(expression.Children, child => HasSlope(child, name)),
    };

    private static string Spelt(string text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double number) ? NumberLiteral.Spell(number) : text;

    private NumericColumn Like(NumericColumn column, double[] values) => new(Name, values, column.IsLogical) { IsDate = column.IsDate };

    private double Number(string text, NumericColumn column) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double number) && double.IsFinite(number) ? number
        : column.IsLogical && bool.TryParse(text, out bool flag) ? (flag ? 1 : 0)
        : column.IsDate && DateTime.TryParseExact(text, TimeFormats, CultureInfo.InvariantCulture, DateTimeStyles.None, out DateTime time)
            ? (time - DateTime.UnixEpoch).TotalDays
        : throw new GlmmException($"{Name} holds {(column.IsDate ? "dates such as 2024-12-31" : "numbers")}, so it can't be set to "
            + $"{SafeText.Quote(text)}.");
}
