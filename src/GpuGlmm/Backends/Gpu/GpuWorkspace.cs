using GpuGlmm.Kernels.Device;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;
using Buffer = ILGPU.Runtime.MemoryBuffer1D<double, ILGPU.Stride1D.Dense>;
using View = ILGPU.ArrayView<double>;

namespace GpuGlmm.Backends.Gpu;

/// <summary>One host thread and one stream running the kernels through ILGPU.</summary>
internal sealed unsafe class GpuWorkspace(DeviceSession session) : Workspace
{
    private const long MaxNodeBudget = 1 << 25;

    /// <summary>The most parts of one plane's total that go back to the host.</summary>
    private const int MaxParts = 32;

    /// <summary>Doubles after the work memory for the parts of totals.</summary>
    private const int PartsLength = 1 << 12;

    private readonly DeviceQueue queue = new(session);
    private readonly List<LaneRange> launches = [];
    private Buffer? workBuffer, parcelBuffer, streamedBuffer;
    private View data, work;
    private double[] parcel = [];
    private BatchLayout layout;
    private long nodeBudget, workLength;
    private int longUnits, streamedIndex = -1;
    private bool single;

    public override long NodeBudget => nodeBudget;

    /// <summary>Sizes the blocks of nodes for a batch, before a job lays out its memory.</summary>
    /// <param name="batch">The batch.</param>
    /// <param name="singleRowTerms">Whether passes marked <see cref="IRowTerms"/> are to compute in single precision.</param>
    public void Expect(Batch batch, bool singleRowTerms)
    {
        single = singleRowTerms;
        nodeBudget = Math.Min(Math.Min(MaxNodeBudget, session.WorkspaceShare / 3), LaunchLimits.NodeBudget(batch));
    }

    public override void Bind(int index, Batch batch, long work)
    {
        (layout, workLength) = (batch.Layout, work);
        this.work = queue.Reserve(ref workBuffer, work + PartsLength);
        data = session.Resident(index, layout.Length, target => queue.WriteBatch(batch, target))?.View ?? Streamed(index, batch);
        double* further = batch.Data.Pointer + layout.FoldTable;
        for (longUnits = 0; longUnits < layout.SplitUnits && further[longUnits + 1] - further[longUnits] > SumKernels.ShortRun;)
            longUnits++;
        LaunchLimits.Divide(batch, work, session.Tuning.LaunchWork ?? LaunchLimits.Work(session.Device), launches);
    }

    public override void OverSegments<TKernel>(TKernel kernel) => Run(kernel, layout.UsedLanes);

    public override void OverUnits<TKernel>(TKernel kernel) => Run(kernel, layout.Units);

    public override void WriteTable(long offset, ReadOnlySpan<double> table) => queue.Write(table, work.SubView(offset));

    public override void ReadRows(long plane, Span<double> target) => queue.Read(work.SubView(plane), target);

    public override void Clear(long planes, int count) =>
        queue.Launch(CopyKernels.Clear, queue.GroupsFor(count * layout.Stride), data, work, Planes(planes, count));

    public override void Upload(HostPlanes source, long planes)
    {
        if (source.Count == 0)
            return;
        Span<double> host = Parcel(source.Count, out View device);
        for (int k = 0; k < source.Count; k++)
            new Span<double>(source.First + k * source.Stride, layout.Units).CopyTo(host[(k * layout.Units)..]);
        queue.Write(host, device);
        queue.Launch(CopyKernels.Unpack, queue.GroupsFor(source.Count * layout.Stride), device, work, Planes(planes, source.Count));
        CopyToSegments(planes, source.Count);
    }

    public override void Download(long planes, HostPlanes target)
    {
        if (target.Count == 0)
            return;
        Span<double> host = Parcel(target.Count, out View device);
        queue.Launch(CopyKernels.Pack, queue.GroupsFor(host.Length), device, work, Planes(planes, target.Count));
        queue.Read(device, host);
        for (int k = 0; k < target.Count; k++)
        {
            var plane = new Span<double>(target.First + k * target.Stride, (int)BatchLayout.Pad(layout.Units));
            host.Slice(k * layout.Units, layout.Units).CopyTo(plane);
            plane[layout.Units..].Clear();
        }
    }

    public override void Fold(long planes, int count)
    {
        long shortUnits = layout.SplitUnits - longUnits;
        queue.Launch(SumKernels.FoldLong, (long)count * longUnits, data, work, Planes(planes, count));
        queue.Launch(SumKernels.FoldShort, queue.GroupsFor(count * shortUnits), data, work, Planes(planes, count));
    }

    public override void CopyToSegments(long planes, int count)
    {
        long further = layout.UsedLanes - BatchLayout.Pad(layout.Units, layout.TileWidth);
        queue.Launch(CopyKernels.CopyToSegments, queue.GroupsFor(further), data, work, Planes(planes, count));
    }

    public override void Total(long planes, Span<double> sums)
    {
        int parts = (int)Math.Min(queue.GroupsFor(layout.UsedLanes), Math.Min(MaxParts, session.Device.MaxGroups));
        Span<double> host = stackalloc double[PartsLength];
        for (int first = 0, count; first < sums.Length; first += count)
        {
            count = Math.Min(sums.Length - first, PartsLength / parts);
            var total = new TotalLaunch(Planes(planes + first * layout.Stride, count), layout.Mass, workLength, layout.UsedLanes, parts);
            queue.Launch(SumKernels.Total, count * parts, data, work, total);
            queue.Read(work.SubView(workLength), host[..(count * parts)]);
            for (int i = 0; i < count * parts; i++)
                sums[first + i / parts] += host[i];
        }
    }

    public override void Dispose()
    {
        queue.Dispose();
        Array.ForEach([workBuffer, parcelBuffer, streamedBuffer], session.Free);
        workBuffer = parcelBuffer = streamedBuffer = null;
        base.Dispose();
    }

    private void Run<TKernel>(TKernel kernel, int lanes) where TKernel : unmanaged, IKernel
    {
        Action<View, View, KernelLaunch<TKernel>> compiled = single && kernel is IRowTerms
            ? KernelEntry.Run<TKernel, SingleLane>
            : KernelEntry.Run<TKernel, DoubleLane>;
        foreach (LaneRange range in launches)
        {
            LaneRange part = range with { End = Math.Clamp(lanes, range.First, range.End) };
            queue.Launch(compiled, queue.GroupsFor(part.End - part.First), data, work,
                new KernelLaunch<TKernel>(kernel, layout.Tiling, part));
        }
    }

    private UnitPlanes Planes(long first, int count) =>
        new(first, layout.Stride, layout.FoldTable, count, layout.Units, layout.SplitUnits, longUnits);

    private Span<double> Parcel(int planes, out View device)
    {
        int length = checked(planes * layout.Units);
        if (parcel.Length < length)
            parcel = GC.AllocateUninitializedArray<double>(length);
        device = queue.Reserve(ref parcelBuffer, length);
        return parcel.AsSpan(0, length);
    }

    private View Streamed(int index, Batch batch)
    {
        View target = queue.Reserve(ref streamedBuffer, layout.Length);
        if (index != streamedIndex)
            queue.WriteBatch(batch, target);
        streamedIndex = index;
        return target;
    }
}
