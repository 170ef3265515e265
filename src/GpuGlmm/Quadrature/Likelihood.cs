using GpuGlmm.Backends;
using GpuGlmm.Numerics;

namespace GpuGlmm.Quadrature;

/// <summary>A function's value and gradient at a point. The value is NaN where it cannot be computed.</summary>
internal sealed record Evaluation(double Value, double[] Gradient);

/// <summary>What the searches for the modes did at one point, from a cold start.</summary>
/// <param name="MeanSteps">The mean number of Newton steps of a batch.</param>
/// <param name="RaisedPivots">Whether some cluster's curvature had to be raised at its mode.</param>
internal sealed record ModeReport(double MeanSteps, bool RaisedPivots);

/// <summary>
/// The posterior of one level's standardised effects θ in a batch. The covariance has columns for the units' own θ and then for their
/// ancestors'. The matrices live only for the call.
/// </summary>
internal delegate void PosteriorVisitor(int level, BatchLevel units, UnitMatrix mean, UnitMatrix covariance);

/// <summary>
/// The marginal log-likelihood of all the data and what derives from it, each as one sweep over the batches.
/// See docs/methods.md, "The nested likelihood".
/// </summary>
internal sealed class Likelihood(KernelModel model, Executor executor)
{
    /// <summary>By level, each batch's last mode, the start of its next search.</summary>
    private readonly BatchCache[] modes = Array.ConvertAll(model.Dimensions, _ => executor.NewCache());

    /// <summary>By level, each batch's <see cref="NodeShifts"/>, once it has any.</summary>
    private readonly BatchCache[] shifts = Array.ConvertAll(model.Dimensions, _ => executor.NewCache());

    public delegate void PointJob(BatchContext context, JointMode? mode, Span<double> sums);

    public KernelModel Model => model;

    public Executor Executor => executor;

    /// <summary>The unit in which β, Λ and a constant residual SD are given, and in which derivatives are returned.</summary>
    public double Unit { get; set; } = 1;

    /// <summary>What the outermost weights are divided by.</summary>
    public double WeightScale { get; init; } = 1;

    public double ModeTolerance { get; init; } = JointMode.Tolerance;

    /// <summary>The offsets of every point that has none of its own.</summary>
    private IRowOffsets? Offsets { get; set; }

    /// <summary>By level, whether a <see cref="ModeScan"/> has found posterior mass beyond the reach of a short rule.</summary>
    public bool[] HasFarMass { get; } = new bool[model.Dimensions.Length];

    /// <summary>How many points have been evaluated over all the data.</summary>
    public int Evaluations { get; private set; }

    /// <summary>The same likelihood over other batches.</summary>
    public Likelihood On(Executor other) => new(model, other) { Unit = Unit, WeightScale = WeightScale, ModeTolerance = ModeTolerance };

    /// <summary>The likelihood given further offsets. It shares this one's modes, and what is known of them.</summary>
    public Likelihood Given(IRowOffsets offsets)
    {
        var given = (Likelihood)MemberwiseClone();
        given.Offsets = offsets;
        return given;
    }

    /// <summary>Evaluates several points while each batch is at hand.</summary>
    /// <param name="points">The points.</param>
    /// <param name="move">Whether later searches start from the modes found here. Probes around a point leave them alone.</param>
    public Evaluation[] Evaluate(IReadOnlyList<ModelPoint> points, bool move)
    {
        int length = 1 + model.Length;
        double[] sums = Sweep(
            points, length, move, needMode: false, static (context, mode, sums) => AddGradient(context, mode, sums), onlyAdds: true);
        var results = new Evaluation[points.Count];
        for (int i = 0; i < results.Length; i++)
            results[i] = EvaluationOf(sums[(i * length)..((i + 1) * length)]);
        return results;
    }

    /// <summary>
    /// A step of the search under an adaptive rule, with <see cref="CompleteInformation"/> and <see cref="LaplaceInformation"/> there.
    /// They add little to the cost of its sweep, and one or the other steers the next step.
    /// </summary>
    public (Evaluation At, double[][] Complete, double[][] Laplace) EvaluateWithInformation(ModelPoint point)
    {
        int p = model.Fixed, first = 1 + model.Length, second = first + CompleteSize * CompleteSize;
        double[] sums = Sweep([point], second + p * p, move: true, needMode: true, (context, mode, sums) =>
            BatchInformation.Both(context, mode!, AddGradient(context, mode, sums[..first]), sums[first..second], sums[second..]),
            onlyAdds: true);
        for (int i = 0; i < p; i++)
            Dense.AddTo(sums.AsSpan(second + i * p, p), sums.AsSpan(first + i * CompleteSize));
        return (EvaluationOf(sums[..first]), Symmetric(CompleteSize, sums.AsSpan(first)), Symmetric(p, sums.AsSpan(second)));
    }

    /// <summary>The log-likelihood alone at each point, which needs only the upward pass.</summary>
    public double[] Values(IReadOnlyList<ModelPoint> points, bool move) => Sweep(points, 1, move, needMode: false,
        static (context, mode, sums) => context.Units[^1].Total(UpwardDownward.Upward(context, mode).LogLikelihoods, sums), onlyAdds: true);

    /// <summary>Sets where the next search for the modes starts, for one level's own effects in a batch.</summary>
    public void StartFrom(BatchContext context, int level, in UnitMatrix theta) =>
        context.Units[level].Keep(modes[level], context.Index, theta);

    public ModeReport ExamineModes(ModelPoint point)
    {
        double[] sums = On(executor).Sweep([point], 3, move: false, needMode: true, static (_, mode, sums) =>
            (sums[0], sums[1], sums[2]) = (1, mode!.Steps, mode.HasRaisedPivot ? 1 : 0));
        return new ModeReport(sums[1] / sums[0], sums[2] > 0);
    }

    /// <inheritdoc cref="BatchInformation.Laplace"/>
    public double[][] LaplaceInformation(ModelPoint point) =>
        Symmetric(model.Fixed, point, needMode: true, static (context, mode, sums) => BatchInformation.Laplace(context, mode!, sums));

    /// <inheritdoc cref="BatchInformation.CompleteData"/>
    public double[][] CompleteInformation(ModelPoint point) =>
        Symmetric(CompleteSize, point, needMode: false, BatchInformation.CompleteData);

    /// <inheritdoc cref="LouisInformation"/>
    public double[][] ObservedInformation(ModelPoint point) =>
        Symmetric(model.Fixed, point, needMode: false, static (context, mode, sums) => LouisInformation.Add(context, mode, sums));

    /// <summary>The sum over outermost clusters of s s', where s is a cluster's weighted gradient: the filling of a sandwich.</summary>
    public double[][] ClusterScoreProducts(ModelPoint point) =>
        Symmetric(model.Length, point, needMode: false, (context, mode, sums) =>
        {
            UnitSet clusters = context.Units[^1];
            UnitMatrix scores = BatchGradient.Of(context, mode, UpwardDownward.Upward(context, mode)).ByCluster();
            clusters.TotalProduct(scores, clusters.Product(scores, clusters.Mass()), sums, 1 / WeightScale);
        });

    /// <summary>Shows every unit's posterior to the visitor, from several threads at once.</summary>
    public void VisitPosteriors(ModelPoint point, PosteriorVisitor visit) => Sweep([point], 1, false, needMode: false, (context, mode, _) =>
    {
        var passes = UpwardDownward.Upward(context, mode);
        passes.Downward(scores: false);
        for (int l = 0; l < context.Units.Length; l++)
        {
            int q = model.Dimensions[l];
            (UnitMatrix mean, UnitMatrix covariance) = passes.Posterior(l);
            visit(l, context.Batch.Levels[l], mean[..q, ..], covariance[..q, ..]);
        }
    });

    private int CompleteSize => model.Fixed + model.Random * model.TotalDimensions;

    /// <summary>Adds the log-likelihood and then its gradient, and returns the finished passes.</summary>
    private static UpwardDownward AddGradient(BatchContext context, JointMode? mode, Span<double> sums)
    {
        var passes = UpwardDownward.Upward(context, mode);
        context.Units[^1].Total(passes.LogLikelihoods, sums);
        BatchGradient.Of(context, mode, passes).Total(sums[1..]);
        return passes;
    }

    private Evaluation EvaluationOf(double[] sums)
    {
        double[] gradient = TimesUnit(sums[1..]);
        return new Evaluation(Array.TrueForAll(gradient, double.IsFinite) ? sums[0] : double.NaN, gradient);
    }

    private double UnitOf(int coordinate) => coordinate >= model.MeansStart
        || (coordinate >= model.Fixed && coordinate < model.LambdaStart && !model.DispersionHasUnits) ? 1 : Unit;

    private double[] TimesUnit(double[] values) => Unit == 1 ? values : [.. values.Select((value, i) => value * UnitOf(i))];

    private double[][] Symmetric(int size, ModelPoint point, bool needMode, PointJob job) =>
        Symmetric(size, Sweep([point], Math.Max(size * size, 1), false, needMode, job, onlyAdds: true));

    private double[][] Symmetric(int size, ReadOnlySpan<double> sums)
    {
        double[][] matrix = new double[size][];
        for (int i = 0; i < size; i++)
        {
            matrix[i] = new double[size];
            for (int j = 0; j <= i; j++)
                matrix[i][j] = matrix[j][i] = sums[i * size + j] * (size == model.Length ? UnitOf(i) * UnitOf(j) : Unit * Unit);
        }

        return matrix;
    }

    /// <summary>
    /// Runs a job on every batch at each point, and returns the points' sums one after another. A job that never reads its sums
    /// should say that it only adds, so that a device can send all its totals at once.
    /// </summary>
    public double[] Sweep(IReadOnlyList<ModelPoint> points, int length, bool move, bool needMode, PointJob job, bool onlyAdds = false)
    {
        Evaluations += points.Count;
        return executor.Sum(length * points.Count, WeightScale, (device, index, batch, sums) =>
        {
            device.LetTotalsLag(onlyAdds ? sums : []);
            for (int i = 0; i < points.Count; i++)
                Run(job, points[i], (device, index, batch), move, needMode, sums.Slice(i * length, length));
        });
    }

    /// <summary>
    /// The same for points that differ only in their offsets. A card that one batch would not fill takes several of them at once, each in
    /// one of the <see cref="BatchCopies"/>. The job then gets those points' sums together.
    /// </summary>
    /// <param name="count">The number of points.</param>
    /// <param name="point">Gives a run of them as one point, for as many copies.</param>
    /// <param name="crossed">The planes of codes that the offsets are read by.</param>
    /// <param name="length">The sums of one point.</param>
    /// <param name="job">The job.</param>
    public double[] SweepSideBySide(int count, Func<Range, ModelPoint> point, int[] crossed, int length, PointJob job)
    {
        Evaluations += count;
        return executor.Sum(length * count, WeightScale, (device, source, rows, sums) =>
        {
            for (int first = 0, end; first < count; first = end)
            {
                (int index, Batch batch) = device.Repeated(source, rows, count - first, crossed);
                end = first + (batch.Copies?.Count ?? 1);
                Run(job, point(first..end), (device, index, batch), move: false, needMode: false, sums[(first * length)..(end * length)]);
            }
        });
    }

    private void Run(
        PointJob job, ModelPoint at, (Workspace Device, int Index, Batch Batch) on, bool move, bool needMode, Span<double> sums)
    {
        on.Device.Arena.Top = default;
        BatchContext Open(ModelPoint point) => BatchContext.Open(
            model, point with { Values = TimesUnit(point.Values), Offsets = point.Offsets ?? Offsets }, on.Device, on.Index, on.Batch);
        BatchContext context = Open(at.Anchor?.At ?? at);
        JointMode? mode = null;
        if (needMode || at.Grid.Adapted)
        {
            if ((mode = JointMode.Find(context, modes, ModeTolerance)) is null)
            {
                sums[0] = double.NaN;
                return;
            }

            if (move)
                mode.Keep(context, modes);
        }

        if (at.Anchor is { } anchor)
        {
            UnitMatrix atAnchor = NodeAnchor.ResidualSums(context);
            context = Open(at);
            context.Move = anchor.Move(context, atAnchor);
        }

        context.Shifts = NodeShifts.For(context, shifts, move);
        job(context, mode, sums);
        if (move)
            context.Shifts?.Keep(shifts);
    }
}
