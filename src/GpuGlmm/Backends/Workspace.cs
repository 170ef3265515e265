using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Backends;

/// <summary>Host planes with one number per innermost unit, padded with zeros to a multiple of 8.</summary>
internal readonly unsafe struct HostPlanes(double* first, long stride, int count)
{
    public double* First { get; } = first;

    public long Stride { get; } = stride;

    public int Count { get; } = count;
}

/// <summary>
/// One worker's place on a device: it holds a batch, and work memory addressed in doubles. One host thread drives it at a time.
/// Everything that costs O(rows) happens behind this class, and only tables and per-unit numbers pass through it.
/// </summary>
internal abstract class Workspace(Func<long, AlignedBuffer>? allocate = null) : IKernelRunner, IDisposable
{
    /// <summary>Scratch for the host's side of the work.</summary>
    public Arena Arena { get; } = new(allocate);

    /// <summary>
    /// The most doubles to spend on segments × nodes. A larger grid is taken in blocks, whose upward pass then runs twice.
    /// </summary>
    public abstract long NodeBudget { get; }

    /// <summary>Makes a batch current, with at least <paramref name="work"/> doubles of work memory, whose content is undefined.</summary>
    /// <param name="index">The batch's number in its store, under which a device may keep it.</param>
    /// <param name="batch">The batch.</param>
    /// <param name="work">The length of the work memory.</param>
    public abstract void Bind(int index, Batch batch, long work);

    /// <summary>The distance between unit planes under <see cref="BindPlanes"/>.</summary>
    public virtual long PlaneStep(in BatchLayout layout) => layout.Stride;

    /// <summary>As <see cref="Bind"/>, for work memory that ends in unit planes, which the workspace may lay out as suits it.</summary>
    public virtual void BindPlanes(int index, Batch batch, long firstPlane, long planes) =>
        Bind(index, batch, firstPlane + planes * batch.Layout.Stride);

    public abstract void OverSegments<TKernel>(TKernel kernel) where TKernel : unmanaged, IKernel;

    public abstract void OverUnits<TKernel>(TKernel kernel) where TKernel : unmanaged, IKernel;

    public abstract void WriteTable(long offset, ReadOnlySpan<double> table);

    /// <summary>Fetches a row plane.</summary>
    public abstract void ReadRows(long plane, Span<double> target);

    /// <summary>Sets unit planes to zero.</summary>
    public abstract void Clear(long planes, int count);

    /// <summary>Gives every segment its unit's numbers, and unused lanes zero.</summary>
    public abstract void Upload(HostPlanes source, long planes);

    /// <summary>Fetches the numbers of each unit's first segment.</summary>
    public abstract void Download(long planes, HostPlanes target);

    /// <summary>Adds each unit's further segments into its first.</summary>
    public abstract void Fold(long planes, int count);

    /// <summary>Copies each unit's first segment to its further ones.</summary>
    public abstract void CopyToSegments(long planes, int count);

    /// <summary>Adds to each of <paramref name="sums"/> one plane's sum over all segments, each weighted by its mass.</summary>
    public abstract void Total(long planes, Span<double> sums);

    public virtual void Dispose() => Arena.Dispose();
}
