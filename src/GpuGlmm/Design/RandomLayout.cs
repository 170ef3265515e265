using GpuGlmm.Formulas;
using GpuGlmm.Numerics;

namespace GpuGlmm.Design;

/// <summary>The columns of Z, level by level. Under <c>||</c> every column is its own block, a factor's columns too.</summary>
internal sealed record RandomLayout(LevelSpec[] Levels, LevelShape[] Shapes, DesignColumn[] Columns)
{
    /// <param name="groupings">The nested ones from the innermost outwards, and then the crossed ones.</param>
    /// <param name="variables">The model's variables.</param>
    /// <param name="moments">Their moments.</param>
    /// <param name="products">Receives the products that Z needs.</param>
    /// <param name="levelWeights">Columns of weights by the user's names of groups.</param>
    public static RandomLayout Of(
        Grouping[] groupings, VariableSpec[] variables, Moments[] moments, ProductCatalogue products,
        IReadOnlyDictionary<string, string>? levelWeights)
    {
        string?[] weights = levelWeights is null ? new string?[groupings.Length] : WeightsByLevel(groupings, levelWeights);
        var distinct = new List<int>();
        var levels = new LevelSpec[groupings.Length];
        var shapes = new LevelShape[groupings.Length];
        for (int level = 0; level < groupings.Length; level++)
        {
            var grouping = groupings[level];
            var layouts = Array.ConvertAll(grouping.Blocks, block => MatrixLayout.Of(block.Effects, variables));
            string[] names = Names(grouping.Name, layouts);
            int[] columns = new int[names.Length], blocks = new int[names.Length];
            var map = Dense.Zeros(names.Length);
            for (int b = 0, effect = 0, block = -1; b < layouts.Length; b++)
            {
                var (effects, correlated) = grouping.Blocks[b];
                var centring = correlated && effects.Intercept ? Centring.WhereverPossible : Centring.None;
                var standardiser = new Standardiser(layouts[b], moments, centring);
                for (int j = 0; j < standardiser.Map.Length; j++, effect++)
                {
                    var (_, term, cell) = layouts[b].Columns[j];
                    var parts = new List<ProductPart>(standardiser.Parts[j]);
                    for (int f = 0; f < cell.Length; f++)
                        parts.Add(new ProductPart(term.Factors[f], Level: cell[f]));
                    int product = products.Value(parts.ToArray());
                    if (!distinct.Contains(product))
                        distinct.Add(product);
                    columns[effect] = distinct.IndexOf(product);
                    blocks[effect] = j == 0 || !correlated ? ++block : block;
                    standardiser.Map[j].CopyTo(map[effect], effect - j);
                }
            }
            levels[level] = new LevelSpec(grouping.Name, grouping.Columns, names, map, weights[level]);
            shapes[level] = new LevelShape(columns, blocks);
        }
        return new RandomLayout(levels, shapes, Array.ConvertAll(distinct.ToArray(), value => new DesignColumn(value)));
    }

    public static string[] Names(string group, MatrixLayout[] layouts)
    {
        var names = new List<string>();
        foreach (var layout in layouts)
        {
            foreach (var (name, _, _) in layout.Columns)
            {
                if (names.Contains(name))
                {
                    throw new GlmmException($"{name} is a random effect of {group} twice, and the two variances can't be told apart."
                        + (name == MatrixLayout.Intercept ? $" To remove one, write (0 + x | {group})." : ""));
                }
                names.Add(name);
            }
        }
        return names.Count <= FormulaLimits.EffectsPerLevel ? names.ToArray() : throw new GlmmException(
            $"{group} has {names.Count} random effects, and the limit is {FormulaLimits.EffectsPerLevel}. "
            + $"For a factor f, (1 | {group}/f) is a simpler model than (f | {group}).");
    }

    private static string?[] WeightsByLevel(Grouping[] groupings, IReadOnlyDictionary<string, string> levelWeights)
    {
        var weights = new string?[groupings.Length];
        foreach (var (group, column) in levelWeights)
        {
            int level = Nesting.Resolve(Array.ConvertAll(groupings, grouping => grouping.Columns), group);
            if (weights[level] is not null)
                throw new GlmmException($"{groupings[level].Name} is given level weights twice.");
            weights[level] = column;
        }
        return weights;
    }
}
