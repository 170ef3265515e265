using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Devices;
using GpuGlmm.Estimation;
using GpuGlmm.Formulas;
using GpuGlmm.Kernels.Families;
using MathNet.Numerics.Distributions;

namespace GpuGlmm.Tests.Support;

/// <summary>A model with nothing fitted, by default on the CPU backend, for tests of the likelihood itself.</summary>
internal sealed class TestProblem : IDisposable
{
    public TestProblem(
        string formula,
        Table table,
        FamilyModel family,
        FitOptions options = null,
        long nodeBudget = CpuWorkspace.DefaultNodeBudget,
        Func<Workload, Executor> open = null)
    {
        options ??= new FitOptions();
        var parsed =
            Formula.Parse(formula, null, FurtherTexts.Of(family, options.DispersionFormula, options.ZeroInflation, options.Hurdle));
        var reading = new DesignOptions(family.Response, family.Name, options.Weights, options.LevelWeights);
        Design = ModelDesign.Build(parsed, table.Load(ModelDesign.Requests(parsed, reading)), reading);
        var work = new Workload(Design.Rows, Design.Spec.Shape, family);
        Executor executor = open?.Invoke(work)
            ?? new Executor("cpu", work.Plan(new BatchSize(8, 100, 100)).PackAll(1, default), [new CpuWorkspace(nodeBudget)], default);
        Problem = FitProblem.Of(Design.Spec, DataSize.Of(Design.Rows), new ParameterMap(Design.Spec, family), options, executor);
    }

    public ModelDesign Design { get; }

    public FitProblem Problem { get; }

    /// <summary>Columns y, x, z, k (0 to 8), an offset o, weights w, wa and wb, and groups a / b / c with units of unequal sizes.</summary>
    public static Table Nested(FamilyModel family, int clusters, int seed, int longest = 40)
    {
        var random = new Random(seed);
        var rows = new List<double[]>();
        double[] auxiliary = family.Response == ResponseKind.Ordered ? [-1, 0, 1] : [2];
        for (int a = 0; a < clusters; a++)
        {
            double ua = Normal.Sample(random, 0, 0.5);
            for (int b = 0; b < 2 + a % 2; b++)
            {
                double ub = Normal.Sample(random, 0, 0.5);
                for (int c = 0; c < 2; c++)
                {
                    for (int i = (a + b + c) % 5 == 0 ? longest : random.Next(1, 5); i > 0; i--)
                    {
                        double x = Normal.Sample(random, 0, 1), offset = 0.2 * random.NextDouble();
                        double y = family.Draw(random, Probe.Centre(family) + 0.4 * x + ua + ub + offset, auxiliary, 1);
                        rows.Add([y, x, random.NextDouble(), offset, random.Next(1, 4), 1 + a % 3, 0.5 + b, a, b, c, rows.Count % 9]);
                    }
                }
            }
        }

        string[] names = ["y", "x", "z", "o", "w", "wa", "wb", "a", "b", "c", "k"];
        return Table.FromColumns([.. names.Select((name, j) => (name, (Array)rows.Select(row => row[j]).ToArray()))]);
    }

    public QuadratureObjective Objective(int points, bool adapted = true) =>
        new(Problem, [.. Problem.Parameters.Levels.Select(_ => points)], adapted);

    /// <summary>A point that is nowhere special: no parameter is zero, and the gradient is not either.</summary>
    /// <remarks>The intercept keeps the nodes from the edge of a link's range, where the likelihood has no derivative.</remarks>
    public double[] SomePoint() => [.. Problem.Parameters.Start(Problem.Facts).Select((x, i) =>
        0.7 * x + 0.15 * Math.Sin(i + 1) + (i == 0 ? Probe.Centre(Problem.Parameters.Family) : 0))];

    public void Dispose() => Problem.Executor.Dispose();
}
