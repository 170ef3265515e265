using GpuGlmm.Kernels.Device;
using GpuGlmm.Kernels.Units;
using Buffer = ILGPU.Runtime.MemoryBuffer1D<double, ILGPU.Stride1D.Dense>;
using View = ILGPU.ArrayView<double>;

namespace GpuGlmm.Backends.Gpu;

/// <summary>One host thread and one stream running the kernels through ILGPU.</summary>
internal sealed unsafe class GpuWorkspace : Workspace
{
    /// <summary>Two gigabytes, which leaves room for the other planes within the 2^31 numbers of a buffer.</summary>
    private const long MaxNodeBudget = 1 << 28;

    /// <summary>A batch and its work memory take about this many times the memory of its data.</summary>
    private const int WorkPerDatum = 8;

    private readonly DeviceSession session;
    private readonly DeviceQueue queue;
    private readonly DeviceTotals totals;
    private readonly KernelLauncher launcher;
    private readonly DeviceArena arena;
    private Buffer? workBuffer, streamedBuffer, narrowData, narrowWork, clearedBuffer;
    private View data, work;
    private Batch batch = null!;
    private BatchLayout layout;
    private int longUnits, streamedIndex = -1, narrowedIndex = -1;

    public GpuWorkspace(DeviceSession session)
    {
        (this.session, queue) = (session, new DeviceQueue(session));
        (totals, launcher) = (new DeviceTotals(session, queue), new KernelLauncher(session, queue));
        arena = new DeviceArena(session, queue, totals, launcher);
    }

    public override Arena Arena => arena;

    public override long NodeBudget => Math.Min(MaxNodeBudget, session.WorkspaceShare / 3);

    /// <summary>
    /// Whether planes of work memory are read whole, with the padding that no kernel writes. They are when they are rounded to floats,
    /// and when they are summed by the codes of a factor or fetched for its crossed effects.
    /// </summary>
    private bool ReadsPadding => launcher.Single || layout.Codes > 0;

    /// <summary>Runs a job, and waits for all that it has queued.</summary>
    /// <param name="job">The job.</param>
    /// <param name="index">The batch's number.</param>
    /// <param name="next">The batch.</param>
    /// <param name="sums">The job's sums.</param>
    /// <param name="singleRowTerms">Whether the row terms of the node grid are computed in single precision.</param>
    public void Run(BatchJob job, int index, Batch next, Span<double> sums, bool singleRowTerms)
    {
        launcher.Single = singleRowTerms;
        fixed (double* pinned = sums)
        {
            try
            {
                arena.Begin(index, next);
                job(this, index, next, sums);
                arena.Program.Flush();
                totals.Settle();
                queue.Wait();
            }
            finally
            {
                totals.Reset();
                arena.End();
            }
        }
    }

    /// <summary>The sums stay where they are until <see cref="Run"/> returns.</summary>
    public override void LetTotalsLag(Span<double> sums)
    {
        fixed (double* first = sums)
            totals.LagWithin(first, sums.Length);
    }

    public override NodeSharing Sharing(int lanes, int rows) => new(
        (int)Math.Max(Math.Round((double)(session.Tuning.FullThreads ?? session.Device.FullThreads) / lanes), 1),
        Math.Max(session.Limits.ThreadWork / rows, 1));

    /// <summary>The copies come in powers of two, so that few sets of them are ever made.</summary>
    public override (int Index, Batch Batch) Repeated(int index, Batch batch, int most, int[] crossed)
    {
        long room = session.WorkspaceShare / (WorkPerDatum * batch.Layout.Length);
        int power = int.Log2((int)Math.Clamp(Math.Min(room, Sharing(batch.Layout.UsedLanes, 1).Parts), 1, most));
        if (power > 0)
        {
            // The copies get numbers below those of any batch, and below the -1 that stands for none.
            (int source, index) = (index, -2 - (index * 32 + power));
            batch = (Batch)session.Kept.GetOrAdd((typeof(BatchCopies), index, 0), _ => BatchCopies.Of(batch, source, 1 << power, crossed));
        }

        arena.Begin(index, batch);
        return (index, batch);
    }

    public override void SideBySide(int parts, int nodes, Action<int> run) => launcher.SideBySide(parts, nodes, run);

    public override void Bind(int index, Batch batch, long work)
    {
        arena.Program.Flush();
        (this.batch, layout) = (batch, batch.Layout);
        arena.Program.Work = this.work = queue.Reserve(ref workBuffer, work);
        if (ReadsPadding && clearedBuffer != workBuffer)
        {
            queue.Clear(this.work);
            clearedBuffer = workBuffer;
        }

        data = Resident(index) ?? Streamed(index);
        double* further = batch.Data.Pointer + layout.FoldTable;
        for (longUnits = 0; longUnits < layout.SplitUnits && further[longUnits + 1] - further[longUnits] > FoldKernels.ShortRun;)
            longUnits++;
        if (!launcher.Single)
            return;
        launcher.Narrow = new(
            queue.Reserve(ref narrowData, layout.Length / 2 + 1).Cast<float>(), queue.Reserve(ref narrowWork, work / 2 + 1).Cast<float>());
        if (index != narrowedIndex)
            Narrow(data, launcher.Narrow.Data, 0, layout.Length);
        narrowedIndex = index;
    }

    public override void OverSegments<TKernel>(TKernel kernel) =>
        launcher.Run(kernel, new KernelTarget(data, Flushed(), layout.Tiling, layout.UsedLanes, batch));

    public override void OverUnits<TKernel>(TKernel kernel) =>
        launcher.Run(kernel, new KernelTarget(data, Flushed(), layout.Tiling, layout.Units, batch));

    public override void WriteTable(long offset, ReadOnlySpan<double> table)
    {
        queue.Write(table, work.SubView(offset));
        Narrow(offset, table.Length);
    }

    public override void Narrow(long offset, long length)
    {
        if (launcher.Single)
            Narrow(Flushed(), launcher.Narrow.Work, offset, length);
    }

    public override void ReadRows(long plane, Span<double> target) => queue.Read(Flushed().SubView(plane), target);

    public override void Clear(long planes, int count) => arena.Program.Add(
        batch.Levels[0],
        new UnitOperation
        {
            Operator = UnitOperator.ClearWork,
            Target = InWork(planes),
            Rows = count,
            Columns = 1,
            Units = layout.Segments,
        });

    public override void Upload(in UnitMatrix source, long planes)
    {
        Clear(planes, source.Rows);
        arena.Move(UnitOperator.ToWork, source, source.Entries, InWork(planes));
        CopyToSegments(planes, source.Rows);
    }

    public override void Download(long planes, in UnitMatrix target) =>
        arena.Move(UnitOperator.FromWork, target, InWork(planes), target.Entries);

    public override void Fold(long planes, int count)
    {
        if (layout.SplitUnits == 0)
            return;
        long shortUnits = layout.SplitUnits - longUnits;
        queue.Launch(FoldKernels.FoldLong, (long)count * longUnits, data, Flushed(), Planes(planes, count));
        queue.Launch(FoldKernels.FoldShort, queue.GroupsFor(count * shortUnits), data, work, Planes(planes, count));
    }

    public override void CopyToSegments(long planes, int count)
    {
        long further = layout.UsedLanes - BatchLayout.Pad(layout.Units, layout.TileWidth);
        if (further > 0)
            queue.Launch(FoldKernels.CopyToSegments, queue.GroupsFor(further), data, Flushed(), Planes(planes, count));
    }

    public override void Total(long planes, Span<double> sums) => totals.Add(
        data,
        Flushed(),
        new TotalTerms
        {
            Left = InWork(planes),
            Rows = sums.Length,
            Columns = 1,
            Inner = 1,
            Lanes = layout.UsedLanes,
            Mass = layout.Mass,
            Scale = 1,
        },
        sums);

    /// <summary>The rows are summed as the children of their codes. Padding has the code -1, and so a parent of its own.</summary>
    public override void TotalByCode(long plane, long codes, long values, Span<double> sums, int step)
    {
        BatchLevel Rows()
        {
            int[] parents = Array.ConvertAll(batch.RowPlane(codes).ToArray(), code => (int)code + 1);
            return new BatchLevel(parents, parents, values < 0 ? null : batch.RowPlane(values).ToArray(), null);
        }

        ReadOnlySpan<double> totals = arena.SumRows((codes, values), Rows, InWork(plane), (int)layout.Slots)[1..];
        for (int code = 0; code < totals.Length; code++)
            sums[code * step] += totals[code];
    }

    public override void Dispose()
    {
        arena.Dispose();
        Array.ForEach([workBuffer, streamedBuffer, narrowData, narrowWork], queue.Retire);
        workBuffer = streamedBuffer = narrowData = narrowWork = null;
        queue.Dispose();
        totals.Dispose();
    }

    /// <summary>The work memory, with every operation on units so far queued.</summary>
    private View Flushed()
    {
        arena.Program.Flush();
        return work;
    }

    private void Narrow(View source, ILGPU.ArrayView<float> target, long offset, long length) => queue.Launch(
        CopyKernels.Narrow, queue.GroupsFor(length), source, source, new NarrowLaunch(target, new((int)offset, (int)(offset + length))));

    private Entries InWork(long planes) => new(planes, layout.Stride, 0, 1);

    private UnitPlanes Planes(long first, int count) =>
        new(first, layout.Stride, layout.FoldTable, count, layout.Units, layout.SplitUnits, longUnits);

    /// <summary>The device's lasting copy of the batch, which is made if need be; null if there is no room.</summary>
    private View? Resident(int index)
    {
        if (session.Kept.GetValueOrDefault((typeof(Batch), index, 0)) is View known)
            return known;
        if (session.Lasting.Take(layout.Length) is not { } rows)
            return null;
        queue.WriteBatch(batch, rows);
        session.Kept[(typeof(Batch), index, 0)] = rows;
        return rows;
    }

    private View Streamed(int index)
    {
        View target = queue.Reserve(ref streamedBuffer, layout.Length);
        if (index != streamedIndex)
            queue.WriteBatch(batch, target);
        streamedIndex = index;
        return target;
    }
}
