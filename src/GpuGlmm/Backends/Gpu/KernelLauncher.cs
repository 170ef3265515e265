using System.Runtime.InteropServices;
using GpuGlmm.Kernels.Device;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;
using View = ILGPU.ArrayView<double>;

namespace GpuGlmm.Backends.Gpu;

/// <summary>The memory and the lanes that a kernel runs on.</summary>
/// <param name="Data">The batch's data.</param>
/// <param name="Work">The work memory.</param>
/// <param name="Tiling">How lanes lie in them.</param>
/// <param name="Lanes">The number of lanes.</param>
/// <param name="Batch">The batch, if the kernel reads rows.</param>
internal readonly record struct KernelTarget(View Data, View Work, Tiling Tiling, int Lanes, Batch? Batch);

/// <summary>Launches <see cref="IKernel"/>s, and joins the copies of a kernel that work on different parts of the nodes.</summary>
internal sealed class KernelLauncher(DeviceSession session, DeviceQueue queue)
{
    /// <summary>A kernel that knows nothing of nodes is taken to cost a row as much as this many, and one more for each column.</summary>
    private const int NodesOfOtherKernels = 32;

    /// <summary>Within <see cref="SideBySide"/>, the kernels of all the parts, by their place in a part's order and their type.</summary>
    private Dictionary<(int Order, Type Kernel), IJoined>? joined;
    private int next;

    private interface IJoined
    {
        void Launch(KernelLauncher launcher, long nodes);
    }

    /// <summary>Whether kernels that are marked <see cref="IRowTerms"/> compute in single precision.</summary>
    public bool Single { get; set; }

    /// <summary>What those kernels read in place of doubles.</summary>
    public NarrowMemory Narrow { get; set; }

    /// <inheritdoc cref="Workspace.SideBySide"/>
    public void SideBySide(int parts, int nodes, Action<int> run)
    {
        Dictionary<(int Order, Type Kernel), IJoined> steps = joined = [];
        try
        {
            for (int part = 0; part < parts; part++)
            {
                next = 0;
                run(part);
            }
        }
        finally
        {
            joined = null;
        }

        foreach ((_, IJoined step) in steps.OrderBy(pair => pair.Key.Order))
            step.Launch(this, nodes);
    }

    public void Run<TKernel>(TKernel kernel, in KernelTarget target) where TKernel : unmanaged, IKernel
    {
        if (joined is null)
        {
            Launch([kernel], target, NodesOfOtherKernels + (target.Batch?.Layout is { } layout ? layout.Values + layout.Codes : 0));
            return;
        }

        joined.TryAdd((next, typeof(TKernel)), new Joined<TKernel>(target));
        ((Joined<TKernel>)joined[(next++, typeof(TKernel))]).Parts.Add(kernel);
    }

    private void Launch<TKernel>(ReadOnlySpan<TKernel> parts, in KernelTarget target, long nodes) where TKernel : unmanaged, IKernel
    {
        bool single = Single && Traits<TKernel>.SuitsSingle && target.Batch is not null;
        NarrowMemory narrow = single ? Narrow : new(target.Work.Cast<float>(), target.Work.Cast<float>());
        LaneRange[] ranges = target.Batch is null
            ? [new LaneRange(0, target.Lanes)]
            : session.Limits.Divide(target.Batch, target.Lanes, nodes * parts.Length);
        if (Traits<TKernel>.TakesNodes)
        {
            Action<View, View, PartsLaunch<TKernel>> entry =
                single ? KernelEntry.RunParts<TKernel, SingleLane> : KernelEntry.RunParts<TKernel, DoubleLane>;
            var launch = new PartsLaunch<TKernel>(queue.Send(parts), narrow, target.Tiling, default, parts.Length);
            foreach (LaneRange range in ranges)
                queue.Launch(entry, Groups(range, parts.Length), target.Data, target.Work, launch with { Lanes = range });
            return;
        }

        Action<View, View, KernelLaunch<TKernel>> plain = single ? KernelEntry.Run<TKernel, SingleLane> : KernelEntry.Run<TKernel,
            DoubleLane>;
        foreach (TKernel kernel in parts)
        {
            foreach (LaneRange range in ranges)
                queue.Launch(plain, Groups(range, 1), target.Data, target.Work, new KernelLaunch<TKernel>(kernel, narrow, target.Tiling,
                    range));
        }
    }

    private long Groups(LaneRange lanes, int parts) => queue.GroupsFor((long)(lanes.End - lanes.First) * parts);

    private static class Traits<TKernel>
    {
        public static readonly bool TakesNodes = KernelCatalog.TakesNodes(typeof(TKernel));
        public static readonly bool SuitsSingle = KernelCatalog.SuitsSingle(typeof(TKernel));
    }

    private sealed class Joined<TKernel>(KernelTarget target) : IJoined where TKernel : unmanaged, IKernel
    {
        public List<TKernel> Parts { get; } = [];

        public void Launch(KernelLauncher launcher, long nodes) =>
            launcher.Launch<TKernel>(CollectionsMarshal.AsSpan(Parts), target, nodes);
    }
}
