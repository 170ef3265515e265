using System.Runtime.InteropServices;
using GpuGlmm.Kernels.Device;
using GpuGlmm.Kernels.Units;
using Buffer = ILGPU.Runtime.MemoryBuffer1D<double, ILGPU.Stride1D.Dense>;
using View = ILGPU.ArrayView<double>;

namespace GpuGlmm.Backends.Gpu;

/// <summary>
/// Collects operations on units for one launch of <see cref="UnitProgram"/>. Threads do not wait for each other within a launch, so a list
/// ends wherever one thread would touch what another has: before and after a read of the parents, and when memory is handed out again.
/// </summary>
internal sealed class ProgramRecorder(DeviceQueue queue, LaunchLimits limits) : IDisposable
{
    /// <summary>A first size that holds the matrices of most models, so that the memory seldom has to grow.</summary>
    private const int UsualPlanes = 64;

    private readonly List<UnitOperation> operations = [];
    private readonly HashSet<BatchLevel> levels = new(ReferenceEqualityComparer.Instance);
    private Buffer? memory;
    private View? kept, parents;
    private long work;
    private int units;

    /// <summary>The units' memory. It may be replaced by a larger copy, in which all places stay the same.</summary>
    public View Memory => memory!.View;

    /// <summary>The work memory of the kernels over rows, once a batch is bound.</summary>
    public View? Work { get; set; }

    /// <summary>Counts the changes to the units' memory.</summary>
    public long Version { get; set; }

    /// <summary>Makes the memory at least this long, and keeps what is in use.</summary>
    public void Reserve(long length, long inUse, int batchUnits)
    {
        if (memory?.Length >= length)
            return;
        Buffer larger = queue.Allocate(Math.Max(length + length / 2, (long)UsualPlanes * batchUnits));

        // The padding between planes is never written, and is copied with them when the memory grows.
        queue.Clear(larger.View);
        if (memory is not null)
            queue.Launch(CopyKernels.Copy, queue.GroupsFor(inUse), Memory, larger.View, new LaneRange(0, (int)inUse));
        queue.Retire(memory);
        memory = larger;
    }

    /// <param name="level">The units.</param>
    /// <param name="operation">The operation.</param>
    /// <param name="other">The buffer that it moves numbers to or from, or that holds the units' parents.</param>
    public void Add(BatchLevel level, in UnitOperation operation, View? other = null)
    {
        bool algebra = operation.Operator is UnitOperator.Product or UnitOperator.AddProduct or UnitOperator.InverseFactor;
        long cost = (long)operation.Rows * operation.Columns * (algebra ? operation.Inner : 1);
        long limit = Math.Min(limits.ThreadProducts, limits.LaunchProducts / Math.Max(Math.Max(units, operation.Units), 1));
        if (cost == 0)
            return;
        if (cost > limit && operation.Rows + operation.Columns > 2 && operation.Operator != UnitOperator.InverseFactor)
        {
            Array.ForEach(Halves(operation, algebra), half => Add(level, half, other));
            return;
        }

        bool gathers = operation.Operator == UnitOperator.FromParent, mixes = levels.Count > (levels.Contains(level) ? 1 : 0);
        if (work + cost > limit || (mixes && (gathers || parents is not null)) || (!gathers && other is not null && kept is not null))
            Flush();
        (gathers ? ref parents : ref kept) = other ?? (gathers ? parents : kept);
        operations.Add(operation);
        levels.Add(level);
        (work, units) = (work + cost, Math.Max(units, (int)operation.Units));
        Version++;
    }

    public void Flush()
    {
        if (operations.Count == 0)
            return;
        var launch = new ProgramLaunch(
            queue.Send<UnitOperation>(CollectionsMarshal.AsSpan(operations)), kept ?? Memory, (parents ?? Memory).Cast<int>(),
            operations.Count, units);
        Discard();
        queue.Launch(UnitProgram.Run, queue.GroupsFor(launch.Units), Memory, Work ?? Memory, launch);
    }

    public void Discard()
    {
        operations.Clear();
        levels.Clear();
        (kept, parents, work, units) = (null, null, 0, 0);
    }

    public void Dispose()
    {
        queue.Retire(memory);
        memory = null;
    }

    private static UnitOperation[] Halves(in UnitOperation whole, bool product)
    {
        (int i, int j) = whole.Rows >= whole.Columns ? (whole.Rows / 2, 0) : (0, whole.Columns / 2);
        return
        [
            i > 0 ? whole with { Rows = i } : whole with { Columns = j },
            whole with
            {
                Rows = whole.Rows - i,
                Columns = whole.Columns - j,
                Target = whole.Target with { First = whole.Target.At(i, j) },
                Left = whole.Left with { First = whole.Left.At(i, product ? 0 : j) },
                Right = whole.Right with { First = whole.Right.At(0, j) },
            },
        ];
    }
}
