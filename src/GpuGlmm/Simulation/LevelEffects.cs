using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Formulas;
using GpuGlmm.Inference;
using GpuGlmm.Numerics;
using GpuGlmm.Tables;

namespace GpuGlmm.Simulation;

/// <summary>One level's random effects: b = diag(SD) L z, where L L' is the correlation matrix and z is standard normal.</summary>
internal sealed class LevelEffects
{
    // Lets a correlation of exactly 1 be factored.
    /// <summary>Lets a correlation of exactly 1 or -1 be factored.</summary>
    private const double Ridge = 1e-12;

    private readonly string column;
    private readonly MatrixLayout[] layouts;
    private readonly double[] sds;
    private readonly double[][] lower;

    private LevelEffects(SimulatedLevel level, RandomBlock[] blocks, VariableSpec[] variables)
    {
        column = level.Column;
        layouts = Array.ConvertAll(blocks, block => MatrixLayout.Of(block.Effects, variables));
        string[] names = RandomLayout.Names(column, layouts);
        sds = Parameters.List(level.Sds, names, 1, $"SDs of {column}");
        if (Array.Exists(sds, sd => sd < 0))
            throw new GlmmException($"The SDs of {column} can't be negative.");

        int[] bar = [.. layouts.SelectMany((layout, b) => layout.Columns.Select(_ => b))];
        (int I, int J)[] pairs = UserScale.Pairs(names.Length);
        string[] pairNames = Array.ConvertAll(pairs, pair => $"{names[pair.J]} with {names[pair.I]}");
        double[] correlations = Parameters.List(level.Correlations, pairNames, 0, $"correlations of {column}");
        double[][] matrix = Dense.Matrix(names.Length, names.Length, (i, j) => i == j ? 1 + Ridge : 0);
        foreach ((int k, (int i, int j)) in pairs.Index())
        {
            if (correlations[k] != 0 && !(bar[i] == bar[j] && blocks[bar[i]].Correlated))
                throw new GlmmException($"The formula fixes the correlation of {pairNames[k]} in {column} at 0.");
            matrix[i][j] = matrix[j][i] = correlations[k];
        }

        lower = Cholesky.Of(matrix)?.Lower ?? throw new GlmmException(
            $"The correlations of {column} are impossible: each must be from -1 to 1, and their matrix positive semidefinite.");
    }

    /// <summary>For each level from the outermost, the bars of the groupings whose innermost column it is.</summary>
    public static LevelEffects[] Of(Formula formula, IReadOnlyList<SimulatedLevel> levels, VariableSpec[] variables)
    {
        string[] columns = [.. levels.Select(level => level.Column)];
        if (formula.GroupColumns.Except(columns).FirstOrDefault() is { } absent)
            throw new GlmmException(
                $"The number of units of {SafeText.Quote(absent)} is missing. Give it as in {OptionName.Units.Set(absent, 20)}.");
        int Depth(Grouping grouping) => grouping.Columns.Max(name => Array.IndexOf(columns, name));
        foreach (Grouping inner in formula.Groupings)
        {
            if (levels[Depth(inner)].Crossed)
            {
                if (inner.Columns.Length > 1)
                    throw new GlmmException($"{columns[Depth(inner)]} is crossed, so effects of {inner.Name} can't be simulated.");
                continue;
            }

            if (formula.Groupings.FirstOrDefault(g =>
                g != inner && g.Columns.All(inner.Columns.Contains) && Depth(g) == Depth(inner)) is { } outer)
                throw new GlmmException($"The formula nests {inner.Name} in {outer.Name}. List the units from the outermost inwards.");

            // A group that is a factor too has the same labels under every parent.
            int depth = Depth(inner);
            if (depth > 0 && formula.PredictorColumns.Contains(columns[depth]) && !inner.Columns.Contains(columns[depth - 1]))
                throw new GlmmException(
                    $"{columns[depth]} is a covariate too, so write its group as {columns[depth - 1]}:{columns[depth]}.");
        }

        return [.. levels.Select((level, depth) =>
            new LevelEffects(level, [.. formula.Groupings.Where(g => Depth(g) == depth).SelectMany(g => g.Blocks)], variables))];
    }

    public void AddTo(LinearPredictor eta, double[] ids, long seed)
    {
        var random = new RandomStream(seed, $"effects {column}");
        double least = ids.Min();
        int size = sds.Length, units = (int)(ids.Max() - least) + 1;
        double[] effects = new double[units * size], z = new double[size];
        for (int unit = 0; unit < units; unit++)
        {
            random.JumpTo((long)least + unit);
            for (int i = 0; i < size; i++)
            {
                z[i] = random.NextNormal();
                for (int j = 0; j <= i; j++)
                    effects[unit * size + i] += sds[i] * lower[i][j] * z[j];
            }
        }

        int[] starts = Array.ConvertAll(ids, id => (int)(id - least) * size);
        int first = 0;
        foreach (MatrixLayout layout in layouts)
        {
            eta.Add(layout, effects.AsSpan(first), starts);
            first += layout.Columns.Count;
        }
    }
}
