using System.Numerics;
using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Backends;

/// <summary>One thread running the kernels as SIMD on batches where they lie. Idle threads may help it with a large one.</summary>
/// <param name="nodeBudget">The most numbers to keep for segments × nodes.</param>
/// <param name="allocate">Makes the buffers, where they must keep to a bound.</param>
internal sealed unsafe class CpuWorkspace(long nodeBudget = CpuWorkspace.DefaultNodeBudget, Func<long, AlignedBuffer>? allocate = null)
    : Workspace
{
    public const long DefaultNodeBudget = 1 << 22;

    /// <summary>The doubles in a megabyte, which is a usual size for a core's second cache.</summary>
    public const long CachedLength = 1 << 17;

    /// <summary>The next batch is prefetched in shares, one with each kernel over rows. A gradient runs about this many.</summary>
    private const int PrefetchShares = 9;

    private readonly HostArena arena = new(allocate);
    private AlignedBuffer memory = new(0);
    private double* data, unfetched, nextEnd;
    private long share;
    private BatchLayout layout;
    private Tiling tiling;
    private long tileStep;

    public override Arena Arena => arena;

    public override long NodeBudget => nodeBudget;

    public override void Bind(int index, Batch batch, long work)
    {
        if (memory.Length < work)
        {
            memory.Dispose();
            memory = arena.Allocate(work + work / 4);
        }

        data = batch.Data.Pointer;
        layout = batch.Layout;
        (tiling, tileStep) = (layout.Tiling, VectorDriver.Width);
    }

    /// <summary>Interleaved planes keep the nodes of a vector of segments side by side in the cache, however large the batch.</summary>
    public override long PlaneStep(in BatchLayout layout) => VectorDriver.Width;

    public override void BindPlanes(int index, Batch batch, long firstPlane, long planes)
    {
        base.BindPlanes(index, batch, firstPlane, planes | 1);
        (tiling, tileStep) = (tiling with { Stride = VectorDriver.Width }, (planes | 1) * VectorDriver.Width);
    }

    public override void Expect(Batch? next)
    {
        long length = next?.Layout.Length ?? 0;
        unfetched = next is null ? null : next.Data.Pointer;
        nextEnd = unfetched + length;
        share = length / PrefetchShares;
    }

    public override void OverSegments<TKernel>(TKernel kernel) => arena.Loop.OverLanes(
        layout.Segments, new KernelWork<TKernel>(kernel, data, memory.Pointer, tiling, tileStep, NextShare()), SharedLoop.LeastLanes);

    public override void OverUnits<TKernel>(TKernel kernel) =>
        arena.Loop.OverLanes(PaddedUnits, new KernelWork<TKernel>(kernel, null, memory.Pointer, tiling, tileStep), SharedLoop.LeastLanes);

    public override void WriteTable(long offset, ReadOnlySpan<double> table) => table.CopyTo(memory.Slice(offset, table.Length));

    public override void ReadRows(long plane, Span<double> target) => memory.Slice(plane, target.Length).CopyTo(target);

    public override void Clear(long planes, int count) =>
        arena.Loop.OverLanes(layout.Segments, new ToSegments(At(planes), count, null, 0, 0));

    public override void Upload(in UnitMatrix source, long planes)
    {
        arena.Loop.OverLanes(layout.Segments, new ToSegments(At(planes), source.Rows, source[0, 0], source.Entries.RowStride,
            layout.Units));
        CopyToSegments(planes, source.Rows);
    }

    public override void Download(long planes, in UnitMatrix target) =>
        arena.Loop.OverLanes(PaddedUnits, new FromSegments(At(planes), target.Rows, target[0, 0], target.Entries.RowStride, layout.Units));

    public override void Fold(long planes, int count) => OverFurtherSegments(planes, count, folds: true);

    public override void CopyToSegments(long planes, int count) => OverFurtherSegments(planes, count, folds: false);

    public override void Total(long planes, Span<double> sums)
    {
        fixed (double* results = sums)
            arena.Loop.OverPlanes(sums.Length, layout.Segments, new Totals(At(planes), data + layout.Mass, layout.Segments, results));
    }

    [MethodImpl(Hot.Loop)]
    public override void TotalByCode(long plane, long codes, long values, Span<double> sums, int step)
    {
        double* rows = memory.Pointer + plane;
        for (long i = 0, slots = layout.Slots; i < slots; i++)
        {
            if (double.ConvertToIntegerNative<int>(data[codes + i]) is >= 0 and int code)
                sums[code * step] += values == Columns.Absent ? rows[i] : data[values + i] * rows[i];
        }
    }

    public override void Dispose()
    {
        memory.Dispose();
        arena.Dispose();
    }

    private int PaddedUnits => (int)BatchLayout.Pad(layout.Units);

    /// <summary>All bits set in the lanes that hold units, and none in the padding.</summary>
    [MethodImpl(Hot.Inline)]
    private static Vector<double> IsUnit(int lane, int units) =>
        Vector.LessThan<double>(Vector<double>.Indices, new Vector<double>(units - lane));

    private Prefetch NextShare()
    {
        if (unfetched >= nextEnd)
            return default;
        long perLane = Math.Min(share, nextEnd - unfetched) / layout.Segments + 1;
        unfetched += perLane * layout.Segments;
        return new Prefetch(unfetched - perLane * layout.Segments, perLane);
    }

    private void OverFurtherSegments(long planes, int count, bool folds) => arena.Loop.OverPlanes(
        count, layout.Segments - layout.Units, new FurtherSegments(At(planes), layout.SplitUnits, data + layout.FoldTable, folds));

    private WorkPlanes At(long planes) => new(memory.Pointer + planes, tiling.Stride, tileStep);

    private readonly struct WorkPlanes(double* first, long stride, long tileStep)
    {
        public long Stride => stride;

        public double* this[int k, int lane]
        {
            [MethodImpl(Hot.Inline)]
            get => first + k * stride + VectorDriver.LaneOffset(lane, tileStep);
        }
    }

    /// <summary>Copies planes of so many units, and clears the other lanes.</summary>
    private readonly struct ToSegments(WorkPlanes planes, int count, double* source, long stride, int units) : IRangeWork
    {
        [MethodImpl(Hot.Loop)]
        public void Run(int first, int end)
        {
            for (int lane = first; lane < end; lane += Vector<double>.Count)
            {
                Vector<double> isUnit = IsUnit(lane, units);
                for (int k = 0; k < count; k++)
                    (lane < units ? isUnit & Vector.Load(source + k * stride + lane) : default).Store(planes[k, lane]);
            }
        }
    }

    private readonly struct FromSegments(WorkPlanes planes, int count, double* target, long stride, int units) : IRangeWork
    {
        [MethodImpl(Hot.Loop)]
        public void Run(int first, int end)
        {
            for (int lane = first; lane < end; lane += Vector<double>.Count)
            {
                Vector<double> isUnit = IsUnit(lane, units);
                for (int k = 0; k < count; k++)
                    (isUnit & Vector.Load(planes[k, lane])).Store(target + k * stride + lane);
            }
        }
    }

    /// <summary>Adds each unit's further segments into its first, or copies the first to them.</summary>
    private readonly struct FurtherSegments(WorkPlanes planes, int splitUnits, double* table, bool folds) : IRangeWork
    {
        [MethodImpl(Hot.Loop)]
        public void Run(int first, int end)
        {
            for (int u = 0; u < splitUnits; u++)
            {
                for (int lane = (int)table[u], beyond = (int)table[u + 1]; lane < beyond; lane++)
                {
                    double* own = planes[first, u], further = planes[first, lane];
                    long step = planes.Stride, length = (end - first) * step;
                    for (long k = 0; folds && k < length; k += step)
                        own[k] += further[k];
                    for (long k = 0; !folds && k < length; k += step)
                        further[k] = own[k];
                }
            }
        }
    }

    private readonly struct Totals(WorkPlanes planes, double* mass, int segments, double* sums) : IRangeWork
    {
        /// <summary>Planes that are summed together, since a vector of lanes has its planes side by side in memory.</summary>
        private const int Together = 32;

        [MethodImpl(Hot.Loop)]
        public void Run(int first, int end)
        {
            Vector<double>* partial = stackalloc Vector<double>[Together];
            for (; first < end; first += Together)
            {
                int count = Math.Min(Together, end - first);
                for (int k = 0; k < count; k++)
                    partial[k] = default;
                for (int lane = 0; lane < segments; lane += Vector<double>.Count)
                {
                    Vector<double> masses = Vector.Load(mass + lane);
                    double* plane = planes[first, lane];
                    for (int k = 0; k < count; k++, plane += planes.Stride)
                        partial[k] += masses * Vector.Load(plane);
                }

                for (int k = 0; k < count; k++)
                    sums[first + k] += Vector.Sum(partial[k]);
            }
        }
    }
}
