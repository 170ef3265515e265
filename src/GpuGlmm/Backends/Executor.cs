using System.Runtime.ExceptionServices;
using GpuGlmm.Numerics;

namespace GpuGlmm.Backends;

/// <summary>One batch's share of a pass, to be added into <paramref name="sums"/>, which start at zero.</summary>
internal delegate void BatchJob(Workspace workspace, int index, Batch batch, Span<double> sums);

/// <summary>
/// Runs a job over all batches on a set of workers, and adds the results in batch order, so that they do not depend on the workers.
/// </summary>
internal class Executor(string device, IBatchStore store, IReadOnlyList<Workspace> workers, CancellationToken cancellation) : IDisposable
{
    /// <summary>The name of what does the work, as the result reports it.</summary>
    public virtual string Device => device;

    /// <summary>Whether <see cref="SingleRowTerms"/> has any effect.</summary>
    public virtual bool CanUseSingle => false;

    /// <summary>Whether the row terms of the node grid are computed in single precision.</summary>
    public virtual bool SingleRowTerms { get; set; }

    /// <summary>
    /// The threads that may work at once, if that is more than one. A thread that finds no batch left helps with any large one.
    /// </summary>
    public int Threads { get; init; }

    /// <summary>A place for what a job keeps of each batch between passes.</summary>
    public virtual BatchCache NewCache() => new();

    public virtual double[] Sum(int length, BatchJob job)
    {
        var total = new OrderedSum(length);
        Func<int, int> take = Schedule();
        ExceptionDispatchInfo? failure = null;
        int finished = 0, threads = store.MostSegments >= SharedLoop.LeastLanes ? Threads : 0;
        SharedLoop[] loops = threads > 1 ? [.. workers.Select(worker => worker.Arena).OfType<HostArena>().Select(arena => arena.Loop)] : [];
        Array.ForEach(loops, loop => loop.Threads = threads);
        void Work(int worker)
        {
            try
            {
                for (int index, next = -1;
                    failure is null && worker < workers.Count && (index = next < 0 ? take(worker) : next) < store.Count;)
                {
                    cancellation.ThrowIfCancellationRequested();
                    next = TakesAhead(index, workers[worker]) ? take(worker) : -1;
                    workers[worker].Expect(next < 0 ? null : store.Peek(next));
                    Run(job, workers[worker], index, total);
                    Interlocked.Increment(ref finished);
                }

                for (var spin = default(SpinWait); threads > 1 && Volatile.Read(ref failure) is null
                    && Volatile.Read(ref finished) < store.Count;)
                {
                    if (Array.Exists(loops, static loop => loop.Help()))
                        spin.Reset();
                    else
                        spin.SpinOnce(sleep1Threshold: -1);
                }
            }
            catch (Exception error)
            {
                failure ??= ExceptionDispatchInfo.Capture(error);
            }
        }

        Workers.For(Math.Max(workers.Count, threads), Math.Max(workers.Count, threads), Work);
        failure?.Throw();
        return total.Sums;
    }

    /// <summary>A sum of terms that are proportional to the outermost weights, as if those had been divided by a constant.</summary>
    public double[] Sum(int length, double weightScale, BatchJob job)
    {
        double[] sums = Sum(length, job);
        return weightScale == 1 ? sums : Array.ConvertAll(sums, sum => sum / weightScale);
    }

    /// <summary>The sum over all ranks of numbers that each has gathered from its own batches.</summary>
    public virtual double[] AcrossRanks(double[] own) => own;

    public virtual void Dispose()
    {
        foreach (Workspace worker in workers)
            worker.Dispose();
        store.Dispose();
    }

    /// <summary>Starts a sum: the function gives a worker its next batch, or a number past the last.</summary>
    protected virtual Func<int, int> Schedule()
    {
        int next = -1;
        return _ => Interlocked.Increment(ref next);
    }

    /// <summary>
    /// Whether a worker takes its next batch before it runs this one, so that it can prefetch it. That pays for batches that fit in a
    /// core's cache. It stops near the end, where another worker would be left idle.
    /// </summary>
    private bool TakesAhead(int index, Workspace worker) => worker is CpuWorkspace && index + 2 * workers.Count < store.Count
        && store.Peek(index) is { Layout.Length: < CpuWorkspace.CachedLength };

    private void Run(BatchJob job, Workspace workspace, int index, OrderedSum total)
    {
        double[] sums = total.Rent();
        Batch batch = store.Acquire(index);
        try
        {
            workspace.Arena.Top = default;
            job(workspace, index, batch, sums);
        }
        finally
        {
            store.Release(batch);
        }

        total.Add(index, sums);
    }
}
