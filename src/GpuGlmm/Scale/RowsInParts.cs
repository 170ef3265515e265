using System.Diagnostics;
using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Devices;
using GpuGlmm.Estimation;
using GpuGlmm.Formulas;
using GpuGlmm.Inference;
using GpuGlmm.Tables;

namespace GpuGlmm.Scale;

/// <summary>Rows under a memory bound or shared among ranks. No more than one part of them is unpacked at a time.</summary>
internal sealed class RowsInParts : IFitRows
{
    /// <summary>
    /// A worker's row planes besides the batch's own, and the copies of the unit effects that merging and saving them make.
    /// </summary>
    private const int WorkPlanes = 16, EffectCopies = 4;

    private readonly Site site;
    private readonly Family family;
    private readonly PartedTable table;
    private readonly DataSummary summary;
    private readonly WorkSize work;
    private readonly List<FitWarning> warnings;
    private DataSize? packed;

    /// <param name="formula">The model.</param>
    /// <param name="data">The table.</param>
    /// <param name="family">The family.</param>
    /// <param name="site">The resources, which are disposed of with the rows.</param>
    public RowsInParts(Formula formula, Table data, Family family, Site site)
    {
        (this.site, this.family) = (site, family);
        try
        {
            var learner = new DesignLearner(formula, site.Options.ForDesign(family), site.Cancellation);
            table = new PartedTable(formula, data, learner, site);
            ReadAt = Stopwatch.GetTimestamp();
            (Spec, summary) = learner.Learn(table);
            Missing = [.. Formula.NamesOf([.. learner.Requests()]).SelectMany(name =>
                summary.Missing.Where(count => count.Column == name))];
            warnings = table.LabelWarnings();
            bool unitWeights = Spec.Response.Weights is null && !ResponseReader.IsPair(formula.Response);
            work = WorkSize.Of(Count / site.Ranks.Count, Spec, unitWeights);
            RequireRoomForEffects();
        }
        catch
        {
            site.Dispose();
            throw;
        }
    }

    public DesignSpec Spec { get; }

    public long Count => summary.Rows;

    public long Incomplete => summary.InputRows - summary.Rows - summary.Uninformative;

    public MissingCount[] Missing { get; }

    public long ReadAt { get; }

    private double WorkerRowBytes => 1.25 * sizeof(double) * (work.Planes + WorkPlanes);

    public Executor Open(out DataSize size)
    {
        DeviceSelection devices = DeviceSelection.Choose(work, family.Model, site.Options, warnings, site.Cancellation);
        Executor local = devices.Team is null && Pack(devices.Size) is var store
            ? OnCpu(store, site.Budget.Work)
            : devices.Open(Pack, warnings, site.Cancellation);
        try
        {
            size = site.Ranks.Merge(packed!, DataSize.Merge);
            return new SiteExecutor(local, site);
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
            var store = new ScratchBatchStore(site.NewScratch(held: double.IsInfinity(site.Budget.Held)), site.Budget);
            if ((problem.Options.Details & (FitDetails.Effects | FitDetails.Residuals)) != 0)
                store.Add(Plan(part, CpuBackend.Size(work.Rows, work.Dimensions)), site.Threads, site.Cancellation);
            using Executor executor = OnCpu(store, site.Budget.Work / 3);
            Details details = Details.Of(fit, problem.On(executor), estimate, part);
            if (details.Posteriors is { } own)
                effects.Add(own);
            return details with { Posteriors = null };
        }

        Details sums = table.Summarise(Of, (a, b) => Details.Merge([a, b]));
        UnitPosteriors[][] all = [.. site.Ranks.Gather(effects).SelectMany(rank => rank)];
        return sums with { Posteriors = all.Length == 0 ? null : UnitPosteriors.Merge(all) };
    }

    public IReadOnlyList<FitWarning> Warnings() => site.Ranks.Merge<FitWarning[]>([.. warnings], (a, b) => [.. a.Union(b)]);

    public void Dispose() => site.Dispose();

    private ModelDesign Design(Frame frame) => Spec.Apply(frame, DesignParts.All, site.Cancellation);

    private BatchPlan Plan(ModelDesign part, BatchSize batch) => new(part.Rows, Spec.Shape, family.Model, batch, site.Options.IsRobust);

    private ScratchBatchStore Pack(BatchSize batch)
    {
        // A GPU asks for batches that suit its own memory, and several pass through the host's at once.
        double fitting = site.Budget.Work / (4 * Math.Max(site.Threads, 2) * WorkerRowBytes);
        batch = batch with { Rows = (int)Math.Clamp(fitting, 1, batch.Rows) };
        var store = new ScratchBatchStore(site.NewScratch(table.Sizes.Held), site.Budget);
        packed = table.Frames().Select(Design).Select(part =>
        {
            store.Add(Plan(part, batch), site.Threads, site.Cancellation);
            return DataSize.Of(part.Rows);
        }).Aggregate(DataSize.Merge);
        return store;
    }

    /// <summary>As many workers as can each hold the largest batch, with half of what that leaves for their nodes.</summary>
    private Executor OnCpu(ScratchBatchStore store, double bytes)
    {
        double batchBytes = store.LargestSlots * WorkerRowBytes;
        int workers = (int)Math.Clamp(Math.Min(store.Count, bytes / (2 * batchBytes + 1)), 1, site.Threads);
        long nodes = (long)Math.Clamp((bytes / workers - batchBytes) / (2 * sizeof(double)), 1, CpuWorkspace.DefaultNodeBudget);
        Workspace[] spaces = [.. Enumerable.Range(0, workers).Select(_ => new CpuWorkspace(nodes, site.Budget.Allocate))];
        return new Executor(CpuBackend.Name, store, spaces, site.Cancellation);
    }

    private void RequireRoomForEffects()
    {
        if (!site.Options.Details.HasFlag(FitDetails.Effects))
            return;
        const int LabelBytes = 48;
        double units = summary.UnitCounts.Sum(), effects = Spec.Levels.Select(level => level.Terms.Length).DefaultIfEmpty().Max();
        int parameters = new ParameterMap(Spec, family.Model).Count;
        double slopes = summary.UnitCounts.Select(count => count * effects * parameters).Where(n => n <= PosteriorPass.MostSlopes).Sum();
        double classes = site.Options.Classes?.Values.Select(count => count.Most).DefaultIfEmpty().Max() ?? 0;
        site.Budget.Require(
            EffectCopies * (units * (LabelBytes + sizeof(double) * (effects * (1 + work.Dimensions) + classes)) + sizeof(double) * slopes),
            FormattableString.Invariant($"the effects of {units:N0} units"),
            $", or fit {OptionName.WithoutEffects}");
    }
}
