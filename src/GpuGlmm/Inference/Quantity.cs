namespace GpuGlmm.Inference;

internal enum QuantityKind { Fixed, Threshold, Dispersion, Sd, Correlation, Probability, Location, Zero, LogDispersion }

/// <summary>The place of one coefficient in a result.</summary>
/// <param name="Kind">The list that holds it.</param>
/// <param name="Index">Its position there.</param>
/// <param name="Level">The level of an SD, correlation or class.</param>
/// <param name="Class">The latent class of a probability or location.</param>
internal sealed record Quantity(QuantityKind Kind, int Index, int Level = 0, int Class = 0)
{
    /// <summary>The fit with each coefficient replaced. They are visited in the order of a table of estimates.</summary>
    public static GlmmFit Map(GlmmFit fit, Func<Quantity, Coefficient, Coefficient> change)
    {
        IReadOnlyList<Coefficient> Each(IReadOnlyList<Coefficient> list, QuantityKind kind, int level = 0, int latent = 0)
        {
            var changed = new Coefficient[list.Count];
            for (int i = 0; i < changed.Length; i++)
                changed[i] = change(new Quantity(kind, i, level, latent), list[i]);
            return Array.AsReadOnly(changed);
        }

        fit = fit with { Fixed = Each(fit.Fixed, QuantityKind.Fixed), Thresholds = Each(fit.Thresholds, QuantityKind.Threshold) };
        fit = fit with { Zero = Each(fit.Zero, QuantityKind.Zero), LogDispersion = Each(fit.LogDispersion, QuantityKind.LogDispersion) };
        var levels = new RandomLevel[fit.Random.Count];
        for (int l = 0; l < levels.Length; l++)
        {
            RandomLevel level = fit.Random[l];
            levels[l] = level with
            {
                Sds = Each(level.Sds, QuantityKind.Sd, l),
                Correlations = Each(level.Correlations, QuantityKind.Correlation, l),
            };
            var classes = new LatentClass[level.Classes.Count];
            for (int k = 0; k < classes.Length; k++)
            {
                Coefficient probability = change(new Quantity(QuantityKind.Probability, 0, l, k), level.Classes[k].Probability);
                classes[k] = new LatentClass(probability) { Location = Each(level.Classes[k].Location, QuantityKind.Location, l, k) };
            }

            levels[l] = levels[l] with { Classes = Array.AsReadOnly(classes) };
        }

        return fit with
        {
            Random = Array.AsReadOnly(levels),
            Dispersion = fit.Dispersion is null ? null : change(new Quantity(QuantityKind.Dispersion, 0), fit.Dispersion),
        };
    }

    /// <summary>Every coefficient that the formula does not fix, in that order.</summary>
    public static List<(Quantity Quantity, Coefficient Coefficient)> All(GlmmFit fit)
    {
        var all = new List<(Quantity, Coefficient)>();
        Map(fit, (quantity, c) =>
        {
            if (!quantity.IsConstant(c))
                all.Add((quantity, c));
            return c;
        });
        return all;
    }

    /// <summary>A name that tells the coefficient from all the others of its fit.</summary>
    public string Label(GlmmFit fit, Coefficient c) => Kind switch
    {
        QuantityKind.Dispersion => "dispersion",
        QuantityKind.Zero => "zero_" + c.Name,
        QuantityKind.LogDispersion => "logDispersion_" + c.Name,
        QuantityKind.Sd => $"sd_{c.Name}|{fit.Random[Level].Group}",
        QuantityKind.Correlation when UserScale.Pairs(fit.Random[Level].Sds.Count)[Index] is var (row, column) =>
            $"cor_{fit.Random[Level].Sds[row].Name}.{fit.Random[Level].Sds[column].Name}|{fit.Random[Level].Group}",
        QuantityKind.Probability or QuantityKind.Location => $"class{Class + 1}_{c.Name}|{fit.Random[Level].Group}",
        _ => c.Name,
    };

    /// <summary>Whether this is a coefficient of a regression, whose test against zero means something.</summary>
    public bool IsTested => Kind is QuantityKind.Fixed or QuantityKind.Zero or QuantityKind.LogDispersion;

    /// <summary>Whether the formula fixes this coefficient: a correlation between blocks, which is zero.</summary>
    public bool IsConstant(Coefficient c) => Kind == QuantityKind.Correlation && c is { Estimate: 0, StandardError: null };
}
