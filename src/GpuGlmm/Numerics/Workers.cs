using System.Runtime.ExceptionServices;

namespace GpuGlmm.Numerics;

/// <summary>The library's one parallel loop.</summary>
internal static class Workers
{
    /// <summary>Runs the jobs, and throws what the first failing one threw, whatever the timing. One job starts no thread.</summary>
    public static void For(int jobs, int threads, Action<int> job)
    {
        if (jobs > 1 && threads != 1)
        {
            InParallel(jobs, threads, job);
            return;
        }
        for (int i = 0; i < jobs; i++)
            job(i);
    }

    private static void InParallel(int jobs, int threads, Action<int> job)
    {
        var failures = new Exception?[jobs];
        Parallel.For(0, jobs, new ParallelOptions { MaxDegreeOfParallelism = threads > 0 ? threads : Environment.ProcessorCount }, i =>
        {
            try
            {
                job(i);
            }
            catch (Exception failure)
            {
                failures[i] = failure;
            }
        });
        if (Array.Find(failures, failure => failure is not null) is { } first)
            ExceptionDispatchInfo.Throw(first);
    }
}
