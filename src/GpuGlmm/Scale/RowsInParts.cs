using System.Diagnostics;
using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Devices;
using GpuGlmm.Estimation;
using GpuGlmm.Fitting;
using GpuGlmm.Formulas;
using GpuGlmm.Inference;
using GpuGlmm.Tables;

namespace GpuGlmm.Scale;

/// <summary>Rows under a memory bound or shared among ranks. No more than one part of them is unpacked at a time.</summary>
internal sealed class RowsInParts(
    RankResources resources, Family family, PartitionedTable table, DataSummary summary, WorkSize work, List<FitWarning> warnings)
    : IFitRows
{
    /// <summary>
    /// A worker's row planes besides the batch's own, and the copies of the unit effects that merging and saving them make.
    /// </summary>
    private const int WorkPlanes = 16, EffectCopies = 4;

    /// <summary>A worker's buffers are made a quarter larger than asked, so that they seldom grow again.</summary>
    private const double BufferGrowth = 1.25;

    /// <summary>While it is packed, a batch exists as rows, as planes, as a record and as garbage.</summary>
    private const int BatchCopies = 4;

    /// <summary>The workers' share of the memory while unit effects are found. The rest is for the unpacked part and the effects.</summary>
    private const double DetailShare = 1.0 / 3;

    private DataSize? packed;

    public required DesignSpec Spec { get; init; }

    public long Count => summary.Rows;

    public long Incomplete => summary.InputRows - summary.Rows - summary.Uninformative;

    public required MissingCount[] Missing { get; init; }

    public required long ReadAt { get; init; }

    private double WorkerRowBytes => BufferGrowth * sizeof(double) * (work.Planes + WorkPlanes);

    public static RowsInParts Read(Formula formula, Table data, Family family, FitOptions options, CancellationToken cancellation)
    {
        RankResources resources = RankResources.For(options, Ranks.For(options), cancellation);
        try
        {
            var learner = new DesignLearner(formula, resources.Options.ForDesign(family, data), cancellation);
            PartitionedTable table = PartitionedTable.Read(formula, data, learner, resources);
            long readAt = Stopwatch.GetTimestamp();
            (DesignSpec spec, DataSummary summary) = learner.Learn(table, table.Hierarchy);
            MissingCount[] missing =
                [.. Formula.NamesOf([.. learner.Requests()]).SelectMany(name => summary.Missing.Where(count => count.Column == name))
                    .Union(summary.Missing)];
            bool unitWeights = spec.Response.Weights is null && !ResponseReader.IsPair(formula.Response);
            WorkSize work = WorkSize.Of(summary.Rows / resources.Ranks.Count, spec, unitWeights);
            var rows = new RowsInParts(resources, family, table, summary, work, [.. table.Warnings])
            {
                Spec = spec,
                Missing = missing,
                ReadAt = readAt,
            };
            rows.RequireRoomForEffects();
            rows.RequireRoomForCrossed();
            return rows;
        }
        catch
        {
            resources.Dispose();
            throw;
        }
    }

    public Executor Open(out DataSize size)
    {
        DeviceSelection devices = DeviceSelection.Choose(work, family.Model, resources.Options, warnings, resources.Cancellation);
        Executor local = devices.Team is null && Pack(devices.Size) is var store
            ? OnCpu(store, resources.Budget.Work)
            : devices.Open(Pack, warnings, resources.Cancellation);
        try
        {
            size = resources.Ranks.Merge(packed!, DataSize.Merge);
            bool anyCanUseSingle = resources.Ranks.Sum([local.CanUseSingle ? 1 : 0])[0] > 0;
            return new RankExecutor(local, resources, resources.NewScratch(held: true), anyCanUseSingle);
        }
        catch
        {
            local.Dispose();
            throw;
        }
    }

    public T Summarise<T>(Func<ModelDesign, Frame, T> summarise, Func<T, T, T> merge) where T : class =>
        table.Summarise(frame => summarise(Design(frame), frame), merge);

    /// <summary>Each part is a problem of its own, at the whole data's estimates. Rank 0 alone gets the unit effects.</summary>
    public Details Detail(GlmmFit fit, FitProblem problem, Estimate estimate)
    {
        var effects = new List<UnitPosteriors[]>();
        Details Of(Frame frame)
        {
            ModelDesign part = Design(frame);
            var store = new ScratchBatchStore(resources.NewScratch(held: double.IsInfinity(resources.Budget.Held)), resources.Budget);
            if ((problem.Options.Details & (FitDetails.Effects | FitDetails.Residuals)) != 0)
                store.Add(Plan(part, CpuBackend.Size(work.Rows, work.Dimensions)), resources.Threads, resources.Cancellation);
            using Executor executor = OnCpu(store, resources.Budget.Work * DetailShare);
            Details details = Details.Of(fit, problem.On(executor), estimate, part);
            if (details.Posteriors is { } own)
                effects.Add(own);
            return details with { Posteriors = null };
        }

        Details sums = table.Summarise(Of, (a, b) => Details.Merge([a, b]));
        UnitPosteriors[][] all = [.. resources.Ranks.Gather(effects).SelectMany(rank => rank)];
        return sums with { Posteriors = all.Length == 0 ? null : UnitPosteriors.Merge(all, Spec.Shape.Nested) };
    }

    public IReadOnlyList<FitWarning> Warnings() => resources.Ranks.Merge<FitWarning[]>([.. warnings], (a, b) => [.. a.Union(b)]);

    public void Dispose() => resources.Dispose();

    private ModelDesign Design(Frame frame) => Spec.Apply(frame, DesignParts.All, resources.Cancellation);

    private BatchPlan Plan(ModelDesign part, BatchSize batch) =>
        new(part.Rows, Spec.Shape, family.Model, batch, resources.Options.IsRobust);

    private ScratchBatchStore Pack(BatchSize batch)
    {
        // A GPU asks for batches that suit its own memory, and several pass through the host's at once.
        double fitting = resources.Budget.Work / (BatchCopies * Math.Max(resources.Threads, 2) * WorkerRowBytes);
        batch = batch with { Rows = (int)Math.Clamp(fitting, 1, batch.Rows) };
        var store = new ScratchBatchStore(resources.NewScratch(table.Sizes.Held), resources.Budget);
        packed = table.Frames().Select(Design).Select(part =>
        {
            store.Add(Plan(part, batch), resources.Threads, resources.Cancellation);
            return DataSize.Of(part.Rows);
        }).Aggregate(DataSize.Merge);
        return store;
    }

    /// <summary>As many workers as can each hold the largest batch, with half of what that leaves for their nodes.</summary>
    private Executor OnCpu(ScratchBatchStore store, double bytes)
    {
        double batchBytes = store.LargestSlots * WorkerRowBytes;
        int workers = (int)Math.Clamp(Math.Min(store.Count, bytes / (2 * batchBytes + 1)), 1, resources.Threads);
        long nodes = (long)Math.Clamp((bytes / workers - batchBytes) / (2 * sizeof(double)), 1, CpuWorkspace.DefaultNodeBudget);
        Workspace[] spaces = [.. Enumerable.Range(0, workers).Select(_ => new CpuWorkspace(nodes, resources.Budget.Allocate))];
        return new Executor(CpuBackend.Name, store, spaces, resources.Cancellation) { Threads = resources.Threads };
    }

    /// <summary>The crossed effects' curvature, its inverse and the triangle that leads to it are in memory whole, on every rank.</summary>
    private void RequireRoomForCrossed()
    {
        const int Triangles = 4;
        double effects = Spec.CrossedUnits().Select((units, k) => units * Spec.Levels[Spec.Shape.Nested + k].Terms.Length).Sum();
        resources.Budget.Require(
            Triangles * sizeof(double) * effects * effects / 2,
                FormattableString.Invariant($"the curvature of {effects:N0} crossed effects"));
    }

    private void RequireRoomForEffects()
    {
        if (!resources.Options.Details.HasFlag(FitDetails.Effects))
            return;

        // A short label as a string, with its header and a reference to it.
        const int LabelBytes = 48;
        double units = summary.UnitCounts.Sum(), effects = Spec.Levels.Select(level => level.Terms.Length).DefaultIfEmpty().Max();
        int parameters = new ParameterMap(Spec, family.Model).Count;
        double slopes = summary.UnitCounts.Select(count => count * effects * parameters).Where(n => n <= PosteriorPass.MostSlopes).Sum();
        double classes = resources.Options.Classes?.Values.Select(count => count.Most).DefaultIfEmpty().Max() ?? 0;
        resources.Budget.Require(
            EffectCopies * (units * (LabelBytes + sizeof(double) * (effects * (1 + work.Dimensions) + classes)) + sizeof(double) * slopes),
            FormattableString.Invariant($"the effects of {units:N0} units"),
            $", or fit {OptionName.WithoutEffects}");
    }
}
