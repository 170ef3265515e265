using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Operations;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Devices;

/// <summary>A seeded three-level model with units of very unequal size, on which a device can be compared with the CPU.</summary>
internal sealed class Probe
{
    private const int UnitsInCluster = 6, LongUnit = 700;

    private readonly KernelModel model;
    private readonly ModelPoint point;

    /// <param name="family">The family.</param>
    /// <param name="interceptsOnly">Whether the inner level has no slope.</param>
    /// <param name="unitWeights">Whether every row has weight 1.</param>
    /// <param name="rows">The number of rows.</param>
    /// <param name="points">Adaptive points per random effect.</param>
    /// <param name="kernels">Kernels to use in place of those that the family would choose.</param>
    public Probe(FamilyModel family, bool interceptsOnly, bool unitWeights, int rows, int points, FamilyKernels? kernels = null)
    {
        DesignColumn[] columns = [DesignColumn.One, new(0)];
        LevelShape intercept = new([0], [0]), inner = interceptsOnly ? intercept : new([0, 1], [0, 0]);
        var shape = new ModelShape(columns, columns[..inner.Columns.Length], [inner, intercept]);
        Work = new Workload(Draw(family, unitWeights, rows), shape, family);
        kernels ??= family.Kernels(interceptsOnly, unitWeights);
        DesignColumn[][] constants = [.. Enumerable.Repeat(columns[..1], kernels.Auxiliaries)];
        model = new KernelModel(shape, [inner.Columns.Length, 1], false, constants, _ => kernels) { IsConcave = family.IsConcave };

        // a is a dispersion or an upper threshold, and b a lower one. The point is off the truth, so that the gradient is not near zero.
        double[] auxiliary = [1.5, -0.5], lambda = interceptsOnly ? [0.8, 0.5] : [0.8, 0, 0.5, 0.1, 0.4, 0];
        double[] values =
            [0.3 + Centre(family), 0.2, .. auxiliary[..model.Kernels.Auxiliaries], .. lambda, .. new double[model.TotalDimensions]];
        point = new ModelPoint(values, new NodeGrid([.. model.Dimensions.Select(q => LevelRule.Normal(q, points, adapted: true))]));
        RowNodes = rows * Math.Pow(points, model.TotalDimensions);
    }

    public Workload Work { get; }

    /// <summary>Rows × nodes in one evaluation.</summary>
    public double RowNodes { get; }

    /// <summary>
    /// The larger relative difference of two results: that of the log-likelihood, or that of the gradient in the largest norm.
    /// </summary>
    public static double Difference(Evaluation expected, Evaluation actual) => Math.Max(
        Math.Abs(actual.Value / expected.Value - 1),
        expected.Gradient.Zip(actual.Gradient, (x, y) => Math.Abs(x - y)).Aggregate(Math.Max) / expected.Gradient.Max(Math.Abs));

    /// <summary>A value of η around which effects of ordinary size stay within the range of the family's link.</summary>
    public static double Centre(FamilyModel family) => family.RangeSign switch { > 0 => 8, < 0 => -3.5, _ => 0 };

    /// <summary>A function that evaluates the log-likelihood and gradient, from the second call on with warm modes.</summary>
    public Func<Evaluation> On(Executor executor)
    {
        var likelihood = new Likelihood(model, executor);
        return () => likelihood.Evaluate([point], move: true)[0];
    }

    private static ModelRows Draw(FamilyModel family, bool unitWeights, int count)
    {
        var random = new Random(2026);
        double[] x = new double[count], y = new double[count];
        int[] unit = new int[count];
        int units = 0;
        for (int i = 0; i < count; units++)
        {
            double effect = 2 * random.NextDouble() - 1;
            for (int end = Math.Min(count, i + (units == 3 ? LongUnit : 1 + units * 17 % 40)); i < end; i++)
            {
                (unit[i], x[i]) = (units, 3 * random.NextDouble() - 1.5);
                y[i] = family.Draw(random, Centre(family) + effect - 0.3 + 0.5 * x[i], [2], 1);
            }
        }

        int[] parents = [.. Enumerable.Range(0, units).Select(u => u / UnitsInCluster)];
        return new ModelRows
        {
            Response = y,
            Weight = unitWeights ? null : [.. Enumerable.Range(0, count).Select(i => 1.0 + i % 3)],
            Values = [new ScaledValues(x, 0, 1)],
            Codes = [],
            Unit = unit,
            Levels = [new LevelUnits(units, parents, null), new LevelUnits(parents[^1] + 1, null, null)],
        };
    }
}
