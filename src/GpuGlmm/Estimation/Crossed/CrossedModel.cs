using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>A batch at the mode of its nested effects, on the host.</summary>
/// <param name="Scores">Each row's s = ∂ℓ/∂η.</param>
/// <param name="Elimination">The rows, their weights w = -∂s/∂η, and the nested effects' rows of the factor.</param>
/// <param name="Paths">The nested effects over each innermost unit's path.</param>
internal sealed record BatchMode(double[] Scores, NestedElimination Elimination, double[] Paths)
{
    public SparseRows Rows => Elimination.Rows;
}

/// <summary>g at one value of the crossed effects.</summary>
/// <param name="U">That value.</param>
/// <param name="Value">g.</param>
/// <param name="Gradient">Its gradient in ψ, with u held fixed.</param>
/// <param name="Slope">Its gradient in u.</param>
internal sealed record GivenEffects(double[] U, double Value, double[] Gradient, double[] Slope);

/// <summary>
/// A model with crossed levels, seen as a nested model whose offsets Z C u come from the crossed effects u. All that follows is written
/// in terms of g(u) = log p(y | u) - ½ |u|², where p(y | u) is the nested model's likelihood.
/// </summary>
internal sealed class CrossedModel(FitProblem problem, CrossedEffects effects)
{
    /// <summary>The most numbers that a batch returns from one sweep, which takes as many values of u as that allows.</summary>
    private const int MostSums = 1 << 15;

    public FitProblem Problem => problem;

    public ParameterMap Parameters => problem.Parameters;

    public CrossedEffects Effects => effects;

    /// <summary>The nested model, whose parameters are the first of ψ. It has no prior.</summary>
    public FitProblem Nested { get; } = WithoutCrossed(problem);

    /// <summary>The crossed effects and β.</summary>
    public int Outer => effects.Count + Parameters.Fixed;

    public int Threads => problem.Options.ThreadCount;

    public CancellationToken Cancellation { get; init; }

    /// <summary>Under zero inflation, the first effects of the crossed units that have only zeros, and so may have two modes.</summary>
    public HashSet<int> EmptyEffects => field ??=
    [
        .. from term in effects.Terms
           where Parameters.Shape.Zeros == ZeroKind.Inflated
           from unit in UnitResponses.EmptyCrossed(problem, term.Level)
           select term.First + unit * term.Width,
    ];

    /// <summary>The nested model's rule with these points at each level.</summary>
    public QuadratureObjective Rule(IEnumerable<int> points) => new(Nested, [.. points], adapted: true);

    /// <summary>The rule that has only the mode.</summary>
    public QuadratureObjective OnePoint() => Rule(Nested.Parameters.Levels.Select(_ => 1));

    /// <summary>The size of a large change in a parameter. With some links, β and the factors are in the response's units.</summary>
    public double Size(int i) => i >= Parameters.Fixed && i < Parameters.AuxiliaryRange.End.Value ? 1 : problem.EffectScale;

    /// <summary>C for each level.</summary>
    public double[][][] Factors(double[] x) =>
        [.. Parameters.Levels.Select((level, l) => level.Factor(x.AsSpan(Parameters.LevelRange(l))))];

    /// <summary>The nested model's part of ψ.</summary>
    public double[] NestedPart(double[] x) => x[..Nested.Parameters.Count];

    public ModelPoint Point(QuadratureObjective rule, double[] x, double[] u) =>
        rule.Point(NestedPart(x)) with { Offsets = effects.Offsets(effects.Times(Factors(x), u)) };

    /// <summary>g and its derivatives at each of many u, several in a sweep.</summary>
    public IEnumerable<GivenEffects> Given(QuadratureObjective rule, double[] x, IEnumerable<double[]> each)
    {
        (ModelPoint point, double[][][] factors) = (rule.Point(NestedPart(x)), Factors(x));
        int scores = 1 + problem.Likelihood.Model.Length, length = scores + effects.Count;
        foreach (double[][] chunk in each.Chunk(Math.Max(MostSums / length, 2)))
        {
            double[] sums = Sweep(point, Array.ConvertAll(chunk, u => effects.Times(factors, u)), scores);
            foreach ((double[] u, double[] own) in chunk.Zip(sums.Chunk(length)))
            {
                double[] gradient = ChainRule(x, own[1..scores]), slope = own[scores..];
                AddFactorGradient(slope, u, gradient);
                effects.TransposeTimes(factors, slope);
                yield return new GivenEffects(u, own[0] - Dense.Dot(u, u) / 2, gradient, Dense.Add(slope, u, -1));
            }
        }
    }

    /// <summary>The slope of g in u at each of several u; null where the arithmetic fails.</summary>
    public double[][]? Slopes(QuadratureObjective rule, double[] x, double[][] each)
    {
        GivenEffects[] all = [.. Given(rule, x, each)];
        return Array.TrueForAll(all, one => double.IsFinite(one.Value) && Vectors.FirstNotFinite(one.Slope) < 0)
            ? Array.ConvertAll(all, one => one.Slope)
            : null;
    }

    /// <summary>Makes the <see cref="ModeScan"/> given the crossed effects u, if the family can have second modes.</summary>
    public bool ScanModes(QuadratureObjective rule, double[] x, double[] u) =>
        !Parameters.IsConcave && ModeScan.Run(problem.Likelihood, Point(rule, x, u));

    /// <summary>Fetches the rows' scores and weights, which are still those of the mode.</summary>
    public BatchMode AtMode(BatchContext context, JointMode mode, double[][][] factors)
    {
        var rows = SparseRows.Of(context.Batch, Parameters, effects, factors);
        double[] scores = rows.From(context.ReadRows(context.Planes.Rows.Scratch));
        double[] weights = rows.From(context.ReadRows(context.Planes.Rows.Curvature));
        int units = context.Units[0].Count;
        double[] paths = new double[units * rows.Path];
        for (int d = 0; d < rows.Path; d++)
        {
            ReadOnlySpan<double> entries = mode.Paths[0].Entry(d, 0, units);
            for (int u = 0; u < units; u++)
                paths[u * rows.Path + d] = entries[u];
        }

        return new BatchMode(scores, NestedElimination.Of(rows, weights, Outer), paths);
    }

    /// <summary>Adds any prior, and voids the value where a response is impossible.</summary>
    public Evaluation WithPrior(Evaluation likelihood, double[] x) =>
        Parameters.Family.RangeSign != 0 && !(likelihood.Value > QuadratureObjective.NoProbability) ? likelihood with { Value = double.NaN }
        : problem.Prior?.AddTo(likelihood, x) ?? likelihood;

    /// <summary>A gradient in the kernels' coordinates as one in ψ, with zeros for the crossed levels.</summary>
    public double[] ChainRule(double[] x, double[] inKernels) => Parameters.ChainRule(problem.Likelihood.Model, x, inKernels);

    /// <summary>Whether the kernels can be trusted at ψ.</summary>
    public bool IsInRange(double[] x) =>
        Vectors.FirstNotFinite([.. x, .. Parameters.KernelValues(problem.Likelihood.Model, x)]) < 0 && Parameters.IsInRange(x);

    /// <summary>
    /// For each b, the nested model's log-likelihood, its gradient, and from <paramref name="scores"/> on its slope in b.
    /// </summary>
    private double[] Sweep(ModelPoint point, double[][] bs, int scores)
    {
        int length = scores + effects.Count;
        int[] codes = Array.ConvertAll(effects.Terms, term => term.Code);
        return problem.Likelihood.SweepSideBySide(
            bs.Length, run => point with { Offsets = effects.Offsets(bs[run]) }, codes, length, (context, mode, sums) =>
            {
                var passes = UpwardDownward.Upward(context, mode);
                var gradient = BatchGradient.Of(context, mode, passes);
                if (context.Batch.Copies is { } copies)
                {
                    copies.Total(context.Device.Arena, passes.LogLikelihoods, sums, length);
                    copies.Total(context.Device.Arena, gradient.ByCluster(), sums[1..], length);
                }
                else
                {
                    context.Units[^1].Total(passes.LogLikelihoods, sums);
                    gradient.Total(sums[1..]);
                }

                effects.AddScores(context, context.Planes.Rows.Score, sums[scores..], length);
            });
    }

    /// <summary>Adds the derivatives in the crossed levels' factors at a fixed u, given the slope in b = C u.</summary>
    private void AddFactorGradient(double[] slope, double[] u, double[] gradient)
    {
        foreach (CrossedTerm term in effects.Terms)
        {
            int i = Parameters.LevelRange(term.Level).Start.Value;
            foreach ((int row, int column) in Parameters.Levels[term.Level].Entries)
            {
                for (int first = term.First; first < term.End; first += term.Width)
                    gradient[i] += slope[first + row] * u[first + column];
                i++;
            }
        }
    }

    private static FitProblem WithoutCrossed(FitProblem problem)
    {
        int nested = problem.Spec.Shape.Nested;
        DesignSpec spec = problem.Spec.WithoutCrossed();
        return problem with
        {
            Spec = spec,
            Size = problem.Size with { Units = problem.Size.Units[..nested] },
            Parameters = new ParameterMap(spec, problem.Parameters.Family),
            Facts = problem.Facts with { Units = problem.Facts.Units[..nested] },
            Prior = null,
        };
    }
}
