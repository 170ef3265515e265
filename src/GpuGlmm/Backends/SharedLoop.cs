using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Backends;

/// <summary>Work on a range of lanes or planes, each of which is independent of the others.</summary>
internal interface IRangeWork
{
    void Run(int first, int end);
}

/// <summary>
/// Lets idle threads help a worker with a batch that one large cluster has made large. The worker offers each of its loops in pieces, and
/// takes pieces itself until none is left. No sum crosses pieces, so neither their size nor who runs them changes a digit.
/// </summary>
internal sealed class SharedLoop
{
    /// <summary>A kernel over fewer lanes than this is over before another thread could join it.</summary>
    public const int LeastLanes = 1536;

    /// <summary>The same for a copy, a sum or a step of algebra, which does far less for each lane.</summary>
    private const int LeastLightLanes = 4096;

    /// <summary>Enough pieces for threads that run at unequal speeds to finish together.</summary>
    private const int PiecesPerThread = 8;

    /// <summary>Lanes in a piece are a multiple of this, so that no two threads write to one cache line.</summary>
    private const int LaneGrain = 128;

    private volatile Offer? offer;

    /// <summary>How many threads may come to help, the worker's own included.</summary>
    public int Threads { get; set; } = 1;

    [MethodImpl(Hot.Inline)]
    public void OverLanes<TWork>(int lanes, in TWork work, int least = LeastLightLanes) where TWork : struct, IRangeWork
    {
        if (Threads == 1 || lanes < least)
            Unsafe.AsRef(in work).Run(0, lanes);
        else
            Share(lanes, (int)BatchLayout.Pad(lanes / (PiecesPerThread * Threads) + 1, LaneGrain), work);
    }

    /// <summary>For sums across lanes, of which each thread takes whole planes.</summary>
    [MethodImpl(Hot.Inline)]
    public void OverPlanes<TWork>(int planes, int lanes, in TWork work) where TWork : struct, IRangeWork
    {
        if (Threads == 1 || lanes < LeastLightLanes || planes < 2)
            Unsafe.AsRef(in work).Run(0, planes);
        else
            Share(planes, (planes - 1) / Threads + 1, work);
    }

    /// <summary>Runs pieces of the present loop, and says whether there were any.</summary>
    [MethodImpl(Hot.Loop)]
    public bool Help() => offer?.Take() ?? false;

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Share<TWork>(int count, int size, TWork work) where TWork : struct, IRangeWork
    {
        Offer posted = offer = new Offer(count, size, work);
        posted.Take();
        offer = null;
        for (var spin = default(SpinWait); !posted.IsDone;)
            spin.SpinOnce(sleep1Threshold: -1);
    }

    private sealed class Offer(int count, int size, IRangeWork work)
    {
        private int taken, done;

        public bool IsDone => Volatile.Read(ref done) >= count;

        [MethodImpl(Hot.Loop)]
        public bool Take()
        {
            bool any = false;
            for (int first; Volatile.Read(ref taken) < count && (first = Interlocked.Add(ref taken, size) - size) < count; any = true)
            {
                int end = Math.Min(first + size, count);
                try
                {
                    work.Run(first, end);
                }
                finally
                {
                    Interlocked.Add(ref done, end - first);
                }
            }

            return any;
        }
    }
}
