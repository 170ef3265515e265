using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Backends;

/// <summary>
/// One worker's place on a device: it holds a batch, and work memory addressed in doubles. One host thread drives it at a time.
/// Everything that grows with rows or units happens behind this class and its <see cref="Arena"/>. Only tables and totals pass through.
/// </summary>
internal abstract class Workspace : IKernelRunner, IDisposable
{
    /// <summary>The nodes whose planes, for one vector of segments, fit in a processor's second cache with room to spare.</summary>
    private const int CachedNodes = 1024;

    /// <summary>The memory of the units' matrices.</summary>
    public abstract Arena Arena { get; }

    /// <summary>
    /// The most doubles to spend on segments × nodes. A larger grid is taken in blocks, whose upward pass then runs twice.
    /// </summary>
    public abstract long NodeBudget { get; }

    /// <summary>Makes a batch current, with at least <paramref name="work"/> doubles of work memory, whose content is undefined.</summary>
    /// <param name="index">The batch's number in its store, under which a device may keep it.</param>
    /// <param name="batch">The batch.</param>
    /// <param name="work">The length of the work memory.</param>
    public abstract void Bind(int index, Batch batch, long work);

    /// <summary>Names the batch that will come after the next job's, if that is known, so that it can be fetched meanwhile.</summary>
    public virtual void Expect(Batch? next)
    {
    }

    /// <summary>The distance between unit planes under <see cref="BindPlanes"/>.</summary>
    public virtual long PlaneStep(in BatchLayout layout) => layout.Stride;

    /// <summary>As <see cref="Bind"/>, for work memory that ends in unit planes, which the workspace may lay out as suits it.</summary>
    public virtual void BindPlanes(int index, Batch batch, long firstPlane, long planes) =>
        Bind(index, batch, firstPlane + planes * batch.Layout.Stride);

    public abstract void OverSegments<TKernel>(TKernel kernel) where TKernel : unmanaged, IKernel;

    public abstract void OverUnits<TKernel>(TKernel kernel) where TKernel : unmanaged, IKernel;

    /// <summary>The limits within which to divide the nodes, for so many lanes with up to so many rows each.</summary>
    public virtual NodeSharing Sharing(int lanes, int rows) => new(1, int.MaxValue) { LoneNodes = CachedNodes };

    /// <summary>
    /// Goes on with <see cref="BatchCopies"/> of the job's batch, if it leaves threads of a card idle, or else with the batch itself.
    /// </summary>
    /// <param name="index">The number of the job's batch.</param>
    /// <param name="batch">That batch.</param>
    /// <param name="most">The most copies that are wanted.</param>
    /// <param name="crossed">The planes of codes that hold crossed units.</param>
    public virtual (int Index, Batch Batch) Repeated(int index, Batch batch, int most, int[] crossed) => (index, batch);

    /// <summary>
    /// Runs parts of the nodes at the same time if it can. Each part must write only planes of its own.
    /// </summary>
    /// <param name="parts">The number of parts.</param>
    /// <param name="nodes">The most nodes in a part.</param>
    /// <param name="run">Runs the kernels of one part, and does nothing else.</param>
    public virtual void SideBySide(int parts, int nodes, Action<int> run)
    {
        for (int part = 0; part < parts; part++)
            run(part);
    }

    /// <summary>
    /// Promises that the job will not read these of its sums. Totals may then reach them as late as the job's end, in one transfer.
    /// </summary>
    public virtual void LetTotalsLag(Span<double> sums)
    {
    }

    public abstract void WriteTable(long offset, ReadOnlySpan<double> table);

    /// <summary>Fetches a row plane.</summary>
    public abstract void ReadRows(long plane, Span<double> target);

    /// <summary>Brings up to date the copy in floats of some work memory, if kernels in single precision are to read one.</summary>
    public virtual void Narrow(long offset, long length)
    {
    }

    /// <summary>Sets unit planes to zero.</summary>
    public abstract void Clear(long planes, int count);

    /// <summary>Gives every segment its unit's column, and unused lanes zero.</summary>
    public abstract void Upload(in UnitMatrix source, long planes);

    /// <summary>Fetches the numbers of each unit's first segment, as a column.</summary>
    public abstract void Download(long planes, in UnitMatrix target);

    /// <summary>Adds each unit's further segments into its first.</summary>
    public abstract void Fold(long planes, int count);

    /// <summary>Copies each unit's first segment to its further ones.</summary>
    public abstract void CopyToSegments(long planes, int count);

    /// <summary>Adds to each of <paramref name="sums"/> one plane's sum over all segments, each weighted by its mass.</summary>
    public abstract void Total(long planes, Span<double> sums);

    /// <summary>Adds each row's number in a row plane, times its value, to the sum that its code names.</summary>
    /// <param name="plane">The row plane.</param>
    /// <param name="codes">The data plane of the codes.</param>
    /// <param name="values">The data plane of the values, or <see cref="Columns.Absent"/> for ones.</param>
    /// <param name="sums">The sums.</param>
    /// <param name="step">The distance between those of two codes.</param>
    public abstract void TotalByCode(long plane, long codes, long values, Span<double> sums, int step);

    public abstract void Dispose();
}
