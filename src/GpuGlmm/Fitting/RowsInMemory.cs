using System.Diagnostics;
using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Devices;
using GpuGlmm.Estimation;
using GpuGlmm.Formulas;
using GpuGlmm.Inference;
using GpuGlmm.Tables;

namespace GpuGlmm.Fitting;

/// <summary>Rows that are read whole. They are kept beside their batches only if something will read them after the search.</summary>
internal sealed class RowsInMemory(
    Frame frame, ModelDesign design, Family family, FitOptions options, long readAt, CancellationToken cancellation) : IFitRows
{
    private readonly List<FitWarning> warnings = [];

    /// <summary>The only way to the columns, so that once it is null nothing can read what packing has destroyed.</summary>
    private (Frame Frame, ModelDesign Design)? kept = (frame, design);

    public DesignSpec Spec { get; } = design.Spec;

    public long Count { get; } = design.Rows.Count;

    public long Incomplete { get; } = design.Selection.Incomplete;

    public MissingCount[] Missing { get; } = design.Selection.Missing;

    public long ReadAt => readAt;

    private (Frame Frame, ModelDesign Design) Kept =>
        kept ?? throw new InvalidOperationException("The rows were given up when they were packed.");

    /// <summary>Details, the bootstrap, strata and the check of a link's range all go back to the rows.</summary>
    private bool AreReadAfterSearch => options.Details != FitDetails.None || options.Intervals == IntervalMethod.Bootstrap
        || options.Strata is not null || family.Model.RangeSign != 0;

    public static RowsInMemory Read(Formula formula, Table data, Family family, FitOptions options, CancellationToken cancellation)
    {
        DesignOptions designOptions = options.ForDesign(family, data);
        Frame frame = data.Load(ModelDesign.Requests(formula, designOptions), options.ThreadCount, cancellation);
        long readAt = Stopwatch.GetTimestamp();
        ModelDesign design = ModelDesign.Build(formula, frame, designOptions, cancellation);
        var rows = new RowsInMemory(frame, design, family, options, readAt, cancellation);
        rows.warnings.AddRange(frame.Warnings);
        return rows;
    }

    public Executor Open(out DataSize size)
    {
        (Frame source, ModelDesign whole) = Kept;
        size = DataSize.Of(whole.Rows);
        var work = new Workload(whole.Rows, Spec.Shape, family.Model, options.IsRobust);
        var devices = DeviceSelection.Choose(WorkSize.Of(work), family.Model, options, warnings, cancellation);

        // After a GPU's failure the rows are packed again.
        if (AreReadAfterSearch || devices.Team is not null)
            return devices.Open(work, warnings, cancellation);
        kept = null;
        return CpuBackend.Open(FinalPacking.Pack(work, source, devices.Size, devices.Threads, cancellation), devices.Threads, cancellation);
    }

    public T Summarise<T>(Func<ModelDesign, Frame, T> summarise, Func<T, T, T> merge) where T : class => summarise(Kept.Design, Kept.Frame);

    public Details Detail(GlmmFit fit, FitProblem problem, Estimate estimate) => Details.Of(fit, problem, estimate, Kept.Design);

    public IReadOnlyList<FitWarning> Warnings() => warnings;

    public void Dispose()
    {
    }
}
