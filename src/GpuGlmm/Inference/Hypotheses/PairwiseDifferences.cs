using GpuGlmm.Design;
using GpuGlmm.Formulas;
using GpuGlmm.Numerics;
using GpuGlmm.Tables;

namespace GpuGlmm.Inference;

/// <summary>
/// The differences in the linear predictor between all pairs of a factor's levels, whatever its contrasts. Where the factor interacts,
/// other factors are averaged over their levels with equal weights, and numbers are held at their centres. A column of X is a product of
/// functions of different variables, so its average is the product of their averages.
/// </summary>
internal sealed class PairwiseDifferences(GlmmFit fit, int factor)
{
    /// <summary>More levels would give over 20,000 pairs.</summary>
    private const int MostLevels = 200;

    private readonly DesignSpec spec = fit.Model.Spec;

    public static HypothesisTest Test(GlmmFit fit, string name, double level)
    {
        DesignSpec spec = fit.Model.Spec;
        Formula formula = spec.Parse();
        int[] factors = [.. formula.Variables.Index()
            .Where(v => spec.Variables[v.Index].Levels is not null
                && formula.Fixed.Terms.Any(t => t.Variables.Any(u => u.Text == v.Item.Text)))
            .Select(v => v.Index)];
        int[] named = Array.FindAll(factors, v => spec.Variables[v].Name == name) is [_] exact ? exact
            : Array.FindAll(factors, v => Formula.ColumnsOf([formula.Variables[v]]).SequenceEqual([name]));
        return named is [int only] ? new PairwiseDifferences(fit, only).Test(level)
            : throw new GlmmException($"{SafeText.Quote(name)} is not one of the model's fixed factors. "
                + (factors.Length == 0 ? "It has none." : $"They are {Factors.List([.. factors.Select(v => spec.Variables[v].Name)])}."));
    }

    private HypothesisTest Test(double level)
    {
        (string name, _, string[]? labels, _) = spec.Variables[factor];
        if (labels!.Length > MostLevels)
            throw new GlmmException($"{name} has {labels.Length} levels, and all pairs can be compared for at most {MostLevels}.");
        if (Array.Find(spec.Coefficients, c => c.Aliased && $":{c.Name}".Contains($":{name}", StringComparison.Ordinal)) is { } dropped)
            throw new GlmmException($"The levels of {name} can't all be compared, because {dropped.Name} has no estimate.");

        double[][] rows = [.. labels.Select((_, k) => Row(k))];
        Contrast Difference(int first, int second)
        {
            double[] gradient = Dense.Add(rows[second], rows[first], -1);
            return new Contrast($"{labels[second]} - {labels[first]}", Dense.Dot(gradient, fit.Model.Estimates), gradient);
        }

        Contrast[] pairs = [.. UserScale.Pairs(labels.Length).Select(pair => Difference(pair.Column, pair.Row))];
        if (Array.Exists(pairs, pair => !pair.Gradient.AsSpan().ContainsAnyExcept(0)))
            throw new GlmmException($"The model makes levels of {name} equal where its other variables are at their centres. Use margins.");
        HypothesisTest test = LinearHypotheses.Of(fit, pairs, pairs[..(labels.Length - 1)], level);
        return test with { RatioName = fit.RatioName, Warnings = [.. test.Warnings, .. Interactions()] };
    }

    /// <summary>The average row of X at one level of the factor, as a gradient in ψ.</summary>
    private double[] Row(int level)
    {
        double[] row = new double[fit.Model.Estimates.Length];
        foreach ((int j, DesignColumn column) in spec.Shape.Fixed.Index())
            row[j] = Parts(column).Aggregate(1.0, (product, part) => product * Average(part, level));
        return row;
    }

    private List<ProductPart> Parts(DesignColumn column)
    {
        List<ProductPart> parts = column.Value == DesignColumn.None ? [] : [.. spec.Products[column.Value]];
        int cell = column.Level;
        foreach (int v in column.Code == DesignColumn.None ? [] : spec.Codes[column.Code])
        {
            (cell, int own) = Math.DivRem(cell, spec.Variables[v].Levels!.Length);
            parts.Add(new ProductPart(v, Level: own));
        }

        return parts;
    }

    private double Average(ProductPart part, int level)
    {
        VariableSpec variable = spec.Variables[part.Variable];
        if (variable.Levels is { } levels)
            return part.Variable != factor ? 1.0 / levels.Length : part.Level == level ? 1 : 0;
        double value = variable.Column is not { ByLevel: { } coding } ? Centre(part.Variable)
            : Source(part) == factor ? coding[level] : coding.Average();
        return (value - part.Centre) / part.Scale;
    }

    /// <summary>The formula's variable that a part comes from.</summary>
    private int Source(ProductPart part) => spec.Variables[part.Variable].Column?.Variable ?? part.Variable;

    /// <summary>The variable's mean, unless no term of the model allowed it to be centred; then zero.</summary>
    private double Centre(int variable) => spec.Shape.Fixed.SelectMany(Parts)
        .FirstOrDefault(part => part.Variable == variable && part.Centre != 0)?.Centre ?? 0;

    private FitWarning[] Interactions()
    {
        string Held(ProductPart part) => spec.Variables[Source(part)] switch
        {
            { Levels: not null, Name: var name } => $"averaged with equal weights over the levels of {name}",
            { Kind: ValueKind.Matrix, Name: var name } => $"averaged over the rows' values of {name}",
            var number => FormattableString.Invariant($"at {number.Name} = {Centre(part.Variable):G6}"),
        };
        string[] held = [.. spec.Shape.Fixed.Select(Parts).Where(parts => parts.Exists(part => Source(part) == factor))
            .SelectMany(parts => parts).Where(part => Source(part) != factor).Select(Held).Distinct()];
        return held.Length == 0 ? [] : [new FitWarning("interaction",
            $"{spec.Variables[factor].Name} is part of an interaction, so its differences vary. These are {string.Join(", and ", held)}.")];
    }
}
