using System.Globalization;
using GpuGlmm.Formulas;
using GpuGlmm.Numerics;
using GpuGlmm.Tables;

namespace GpuGlmm.Simulation;

/// <summary>How one of the formula's predictor columns is drawn.</summary>
/// <param name="Name">The column.</param>
/// <param name="Labels">A factor's levels; null for a number.</param>
/// <param name="Positive">Whether the formula takes its log or root, so that it is log-normal.</param>
/// <param name="Level">The level whose units each have one value, or -1 if each row has its own.</param>
/// <param name="IsGroup">Whether it is that level's grouping column too, as f is in <c>f + (1 | g/f)</c>.</param>
internal sealed record Covariate(string Name, string[]? Labels, bool Positive, int Level, bool IsGroup)
{
    /// <summary>Numbers are rounded before they are used, so the model holds exactly for what a file says.</summary>
    public const int Decimals = 4;

    private static readonly double Grid = Math.Pow(10, Decimals);

    public static Covariate[] Of(Formula formula, SimulationOptions options)
    {
        foreach (string name in options.Levels.SelectMany(level => level.Covariates).Concat(options.Factors?.Keys ?? []))
        {
            if (!formula.PredictorColumns.Contains(name))
            {
                throw new GlmmException(
                    $"{SafeText.Quote(name)} is not a covariate of the formula.{Spelling.Suggestion(name, formula.PredictorColumns)}");
            }
        }

        var nodes = new List<Expression>();
        foreach (Expression expression in formula.Variables.Concat(formula.Offsets))
            expression.Visit(node => nodes.Add(RelabelCall.Of(node)?.Unlabelled ?? node));
        string[] positive =
            Formula.ColumnsOf([.. nodes.Where(node => node is FunctionCall { Function: "log" or "log2" or "log10" or "sqrt" })]);
        return Array.ConvertAll(formula.PredictorColumns, name =>
        {
            var owners = options.Levels.Index().Where(level => level.Item.Column == name || level.Item.Covariates.Contains(name)).ToArray();
            if (owners.Length > 1)
                throw new GlmmException($"{name} is a covariate of both {owners[0].Item.Column} and {owners[1].Item.Column}. Choose one.");
            SimulatedLevel? group = options.Levels.FirstOrDefault(level => level.Column == name);
            long? count = options.Factors?.TryGetValue(name, out int given) == true ? given : group?.Units.Max;
            if (group is not null && count != group.Units.Max)
                throw new GlmmException($"{name} is a group too, so as a factor it has {group.Units.Max} levels, not {count}.");
            return new Covariate(
                name, LabelsOf(name, count, nodes), positive.Contains(name), owners is [var only] ? only.Index : -1, group is not null);
        });
    }

    public Column Draw(RowBlock block, RandomStream random)
    {
        if (IsGroup)
            return Coded(block.Positions[Level]);
        var values = GC.AllocateUninitializedArray<double>(block.Count);
        double[]? ids = Level < 0 ? null : block.Ids[Level];
        for (int row = 0; row < values.Length; row++)
        {
            if (ids is not null)
                random.JumpTo((long)ids[row]);
            values[row] = Labels is null ? Number(random.NextNormal()) : random.NextCount(0, Labels.Length - 1);
        }

        return Labels is null ? new NumericColumn(Name, values) : Coded(Array.ConvertAll(values, code => (int)code));
    }

    /// <summary>Rows that show every level of a factor, from which the coefficients are named before any data is drawn.</summary>
    public Column Specimen(int rows) => Labels is null
        ? (this with { Level = -1 }).Draw(new RowBlock(0, rows, [], []), new RandomStream(0, Name))
        : Coded([.. Enumerable.Range(0, rows).Select(row => row % Labels.Length)]);

    private double Number(double normal) =>
        (Positive ? Math.Max(1, Math.Round(Math.Exp(normal) * Grid)) : Math.Round(normal * Grid) + 0.0) / Grid;

    private Column Coded(int[] codes)
    {
        double[] numbers = Array.ConvertAll(Labels!, AsNumber);
        return Array.TrueForAll(numbers, double.IsFinite)
            ? new NumericColumn(Name, Array.ConvertAll(codes, code => numbers[code]))
            : new TextColumn(Name, codes, Labels!);
    }

    private static double AsNumber(string label) => double.TryParse(label, CultureInfo.InvariantCulture, out double x) ? x : double.NaN;

    /// <summary>The labels that the formula mentions, then 1, 2, … inside <c>factor()</c>, or else text that sorts in order.</summary>
    private static string[]? LabelsOf(string name, long? count, List<Expression> nodes)
    {
        bool IsThis(Expression subject) => FactorCall.Of(subject).Values.Bare is ColumnName column && column.Name == name;
        FactorCall[] calls = [.. nodes.Where(node => FactorCall.Matches(node) && IsThis(node)).Select(FactorCall.Of)];
        string[] tested =
            [.. nodes.Select(Membership.Of).Where(test => test is not null && IsThis(test.Subject)).SelectMany(test => test!.Labels)];
        string[] listed = [.. calls.SelectMany(call => call.Levels ?? []).Distinct()];
        if (count is null && calls.Length + tested.Length == 0)
            return null;
        if (count is null && listed.Length == 0)
            throw new GlmmException($"{name} is used as a factor. Give its number of levels: {OptionName.Factors.Set(name, 3)}.");
        string[] named = [.. listed.Concat(tested)
            .Concat(calls.Where(call => !call.ReferenceMayBePosition).Select(call => call.Reference).OfType<string>()).Distinct()];
        long levels = count ?? named.Length;
        int least = Math.Max(2, named.Length);
        if (levels < least || levels > FormulaLimits.Columns)
            throw new GlmmException($"The factor {name} needs from {least} to {FormulaLimits.Columns} levels, not {levels}.");
        bool numeric = calls.Length + named.Length > 0 && Array.TrueForAll(named, label => double.IsFinite(AsNumber(label)));
        int width = $"{levels}".Length;
        var made = Enumerable.Range(1, (int)levels).Select(level => numeric ? $"{level}" : "L" + $"{level}".PadLeft(width, '0'));
        return [.. named.Union(made).Take((int)levels)];
    }
}
