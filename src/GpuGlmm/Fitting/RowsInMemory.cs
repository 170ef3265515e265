using System.Diagnostics;
using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Devices;
using GpuGlmm.Estimation;
using GpuGlmm.Formulas;
using GpuGlmm.Inference;
using GpuGlmm.Tables;

namespace GpuGlmm.Fitting;

/// <summary>Rows that are read and kept whole.</summary>
internal sealed class RowsInMemory(
    Frame frame, ModelDesign design, Family family, FitOptions options, long readAt, CancellationToken cancellation) : IFitRows
{
    private readonly List<FitWarning> warnings = [];

    public DesignSpec Spec => design.Spec;

    public long Count => design.Rows.Count;

    public long Incomplete => design.Selection.Incomplete;

    public MissingCount[] Missing => design.Selection.Missing;

    public long ReadAt => readAt;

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
        size = DataSize.Of(design.Rows);
        return DeviceSelection.Open(new Workload(design.Rows, Spec.Shape, family.Model, options.IsRobust), options, warnings, cancellation);
    }

    public T Summarise<T>(Func<ModelDesign, Frame, T> summarise, Func<T, T, T> merge) where T : class => summarise(design, frame);

    public Details Detail(GlmmFit fit, FitProblem problem, Estimate estimate) => Details.Of(fit, problem, estimate, design);

    public IReadOnlyList<FitWarning> Warnings() => warnings;

    public void Dispose()
    {
    }
}
