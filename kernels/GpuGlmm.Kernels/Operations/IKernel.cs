using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// Work on one segment: a short run of rows of one innermost unit. A kernel is a struct of offsets, and knows nothing of threads,
/// vector widths or where memory lives.
/// </summary>
internal interface IKernel
{
    void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>;
}

/// <summary>Marks a kernel whose row terms may be computed in single precision. Its sums over rows use <c>T.Accumulate</c>.</summary>
internal interface IRowTerms;

/// <summary>Runs kernels over the batch that a backend holds.</summary>
internal interface IKernelRunner
{
    /// <summary>Runs on every segment.</summary>
    void OverSegments<TKernel>(TKernel kernel) where TKernel : unmanaged, IKernel;

    /// <summary>Runs on the first segment of every unit, which stands for the unit.</summary>
    void OverUnits<TKernel>(TKernel kernel) where TKernel : unmanaged, IKernel;
}

/// <summary>
/// A lane's view of memory. Row planes hold one number per row, visited as <c>for (i = 0; i &lt; End; i += Step)</c>; rows that
/// pad a segment have weight zero. Unit planes hold one number per segment. Tables are the same for every lane.
/// </summary>
internal interface ISegment<T>
{
    long End { get; }

    long Step { get; }

    /// <summary>The distance between consecutive unit planes. The hottest loops step by it, to spare a product for each place.</summary>
    long PlaneStep { get; }

    /// <summary>Reads a row plane of the batch's data, which never changes.</summary>
    T Data(long plane, long i);

    /// <summary>Reads a unit plane of the batch's data.</summary>
    T UnitData(long plane);

    T Row(long plane, long i);

    void SetRow(long plane, long i, T value);

    /// <summary>Reads the k-th of consecutive unit planes.</summary>
    T Unit(long planes, int k);

    void SetUnit(long planes, int k, T value);

    /// <summary>
    /// As <see cref="Row"/>, but a kernel in single precision reads a copy in floats, and so converts nothing. The copy holds the
    /// predictors and their exponential, and whatever <see cref="SetNarrowRow"/> has written.
    /// </summary>
    T NarrowRow(long plane, long i);

    /// <summary>Writes a number that only <see cref="NarrowRow"/> will read.</summary>
    void SetNarrowRow(long plane, long i, T value);

    /// <summary>As <see cref="NarrowRow"/>, for unit planes. On the way down the copy holds the posterior weights.</summary>
    T NarrowUnit(long planes, int k);

    /// <summary>Writes a number that only <see cref="NarrowUnit"/> will read.</summary>
    void SetNarrowUnit(long planes, int k, T value);

    T Table(long at);

    /// <summary>Reads the entry of a table that each lane's own index names; zero for an index outside 0 to count - 1.</summary>
    T Gather(long table, int count, T index);

    /// <summary>Adds to the unit plane start + index, each lane by its own index; nothing for one outside 0 to count - 1.</summary>
    void Scatter(long planes, int start, int count, T index, T value);

    /// <summary>Reads a table entry that holds an offset.</summary>
    long Offset(long at);
}
