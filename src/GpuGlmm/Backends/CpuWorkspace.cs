using System.Numerics;
using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Backends;

/// <summary>One thread running the kernels as SIMD on batches where they lie.</summary>
/// <param name="nodeBudget">The most numbers to keep for segments × nodes.</param>
/// <param name="allocate">Makes the buffers, where they must keep to a bound.</param>
internal sealed unsafe class CpuWorkspace(long nodeBudget = CpuWorkspace.DefaultNodeBudget, Func<long, AlignedBuffer>? allocate = null)
    : Workspace(allocate)
{
    public const long DefaultNodeBudget = 1 << 22;

    private const int Group = VectorDriver.MaxWidth;

    private AlignedBuffer memory = new(0);
    private double* data;
    private BatchLayout layout;
    private Tiling tiling;
    private long tileStep;

    public override long NodeBudget => nodeBudget;

    public override void Bind(int index, Batch batch, long work)
    {
        if (memory.Length < work)
        {
            memory.Dispose();
            memory = Arena.Allocate(work + work / 4);
        }

        data = batch.Data.Pointer;
        layout = batch.Layout;
        (tiling, tileStep) = (layout.Tiling, Group);
    }

    /// <summary>Interleaved planes keep all the nodes of a vector of segments in a few pages, however large the batch.</summary>
    public override long PlaneStep(in BatchLayout layout) => Group;

    public override void BindPlanes(int index, Batch batch, long firstPlane, long planes)
    {
        base.BindPlanes(index, batch, firstPlane, planes | 1);
        (tiling, tileStep) = (tiling with { Stride = Group }, (planes | 1) * Group);
    }

    public override void OverSegments<TKernel>(TKernel kernel) =>
        VectorDriver.Run(kernel, data, memory.Pointer, tiling, layout.Segments, tileStep);

    public override void OverUnits<TKernel>(TKernel kernel) =>
        VectorDriver.Run(kernel, null, memory.Pointer, tiling, PaddedUnits, tileStep);

    public override void WriteTable(long offset, ReadOnlySpan<double> table) => table.CopyTo(memory.Slice(offset, table.Length));

    public override void ReadRows(long plane, Span<double> target) => memory.Slice(plane, target.Length).CopyTo(target);

    [MethodImpl(Hot.Loop)]
    public override void Clear(long planes, int count)
    {
        for (int lane = 0, end = layout.Segments; lane < end; lane += Vector<double>.Count)
        {
            for (int k = 0; k < count; k++)
                Vector<double>.Zero.Store(At(planes, k, lane));
        }
    }

    [MethodImpl(Hot.Loop)]
    public override void Upload(HostPlanes source, long planes)
    {
        for (int lane = 0, end = layout.Segments; lane < end; lane += Vector<double>.Count)
        {
            Vector<double> isUnit = IsUnit(lane);
            for (int k = 0; k < source.Count; k++)
                (lane < layout.Units ? isUnit & Vector.Load(source.First + k * source.Stride + lane) : default).Store(At(planes, k, lane));
        }

        CopyToSegments(planes, source.Count);
    }

    [MethodImpl(Hot.Loop)]
    public override void Download(long planes, HostPlanes target)
    {
        for (int lane = 0, end = PaddedUnits; lane < end; lane += Vector<double>.Count)
        {
            Vector<double> isUnit = IsUnit(lane);
            for (int k = 0; k < target.Count; k++)
                (isUnit & Vector.Load(At(planes, k, lane))).Store(target.First + k * target.Stride + lane);
        }
    }

    [MethodImpl(Hot.Loop)]
    public override void Fold(long planes, int count)
    {
        double* extras = data + layout.FoldTable;
        for (int u = 0; u < layout.SplitUnits; u++)
        {
            for (int lane = (int)extras[u], end = (int)extras[u + 1]; lane < end; lane++)
            {
                double* first = At(planes, 0, u), further = At(planes, 0, lane);
                for (long k = 0, step = tiling.Stride; k < count * step; k += step)
                    first[k] += further[k];
            }
        }
    }

    [MethodImpl(Hot.Loop)]
    public override void CopyToSegments(long planes, int count)
    {
        double* extras = data + layout.FoldTable;
        for (int u = 0; u < layout.SplitUnits; u++)
        {
            for (int lane = (int)extras[u], end = (int)extras[u + 1]; lane < end; lane++)
            {
                double* first = At(planes, 0, u), further = At(planes, 0, lane);
                for (long k = 0, step = tiling.Stride; k < count * step; k += step)
                    further[k] = first[k];
            }
        }
    }

    [MethodImpl(Hot.Loop)]
    public override void Total(long planes, Span<double> sums)
    {
        double* mass = data + layout.Mass;
        int segments = layout.Segments;
        for (int k = 0; k < sums.Length; k++)
        {
            Vector<double> sum = default;
            for (int lane = 0; lane < segments; lane += Vector<double>.Count)
                sum += Vector.Load(mass + lane) * Vector.Load(At(planes, k, lane));
            sums[k] += Vector.Sum(sum);
        }
    }

    public override void Dispose()
    {
        memory.Dispose();
        base.Dispose();
    }

    private int PaddedUnits => (int)BatchLayout.Pad(layout.Units);

    [MethodImpl(Hot.Inline)]
    private double* At(long planes, int k, int lane) =>
        memory.Pointer + planes + k * tiling.Stride + VectorDriver.LaneOffset(lane, tileStep);

    /// <summary>All bits set in the lanes that hold units, and none in the padding.</summary>
    [MethodImpl(Hot.Inline)]
    private Vector<double> IsUnit(int lane) => Vector.LessThan<double>(Vector<double>.Indices, new Vector<double>(layout.Units - lane));
}
