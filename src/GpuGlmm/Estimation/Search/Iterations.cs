namespace GpuGlmm.Estimation;

/// <summary>Counts a fit's iterations against their limit, keeps their trace, and tells the caller of each.</summary>
internal sealed class Iterations(int limit, IProgress<FitProgress>? progress = null, CancellationToken cancellation = default)
{
    private readonly List<FitProgress> trace = [];
    private int? followed;

    /// <summary>Where the searches are kept for a checkpoint, if there is one.</summary>
    public SearchLog? Log { get; init; }

    public CancellationToken Cancellation => cancellation;

    public IReadOnlyList<FitProgress> Trace => trace;

    /// <summary>Recognises a point from which no climb should go on.</summary>
    public Func<double[], bool>? Hopeless { get; set; }

    /// <summary>What the objective is multiplied by for the caller; see <see cref="FitProblem.WeightScale"/>.</summary>
    public double WeightScale { get; init; } = 1;

    /// <summary>Whether the last step ended at a hopeless point. Clearing it lets the search go on from another.</summary>
    public bool Abandoned { get; set; }

    public bool AtLimit => trace.Count >= limit;

    public bool Exhausted => Abandoned || AtLimit;

    /// <summary>A separate count for a search that may be discarded. The caller still hears of its steps.</summary>
    public Iterations Branch(int most = int.MaxValue) =>
        new(Math.Min(limit, most), progress, cancellation) { Log = Log, WeightScale = WeightScale };

    /// <summary>A separate count for a search that the caller does not hear of, and that no checkpoint keeps.</summary>
    public Iterations Unreported(int most) => new(Math.Min(limit, most), null, cancellation) { Hopeless = Hopeless };

    /// <summary>Takes the trace of a branch that was kept.</summary>
    public void Adopt(Iterations branch) => trace.AddRange(branch.trace);

    /// <summary>Takes numbers for searches that may be followed, and returns the first.</summary>
    public int Reserve(int searches = 1) => Log?.Reserve(searches) ?? 0;

    /// <summary>Logs the steps from now on as those of a search, and returns where an earlier run left it.</summary>
    public LoggedSearch? Follow(int search, int parameters)
    {
        followed = search;
        return Log?.Find(search, parameters, done: false);
    }

    /// <summary>The top of a climb that is logged only when it is complete, and is not made again if an earlier run completed it.</summary>
    public Position Once(IObjective objective, double[] start, Func<Position, Position> climb)
    {
        int search = Reserve();
        if (Log?.Find(search, start.Length, done: true) is { } earlier)
            return Position.Of(objective, earlier.X);
        Position top = Position.Of(objective, start);
        top = double.IsFinite(top.Value) ? climb(top) : top;
        Log?.Write(search, objective, top, done: true);
        return top;
    }

    public void Record(string stage, IObjective objective, Position position)
    {
        if (followed is { } search)
            Log?.Write(search, objective, position, done: false);
        cancellation.ThrowIfCancellationRequested();
        trace.Add(new FitProgress(trace.Count + 1, stage, objective.Points, WeightScale * position.Value));
        Abandoned = Hopeless?.Invoke(position.X) ?? false;
        progress?.Report(trace[^1]);
    }
}
