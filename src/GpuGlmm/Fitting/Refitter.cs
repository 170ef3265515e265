using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Devices;
using GpuGlmm.Estimation;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;

namespace GpuGlmm.Fitting;

/// <summary>Fits one model again and again to the same rows with other responses, each time from the first fit's maximum.</summary>
internal sealed class Refitter
{
    /// <summary>
    /// Up to this many rows, each thread packs a copy of them for a refit of its own. Beyond it, the threads share a refit.
    /// </summary>
    private const int MostRowsPerThread = 200_000;

    private readonly Estimate first;
    private readonly ModelRows rows;
    private readonly FitOptions options;
    private readonly CancellationToken cancellation;

    public Refitter(Estimate first, ModelRows rows, CancellationToken cancellation)
    {
        (this.first, this.rows, this.cancellation, FitOptions given) = (first, rows, cancellation, first.Problem.Options);
        bool onCpu = first.Problem.Executor.Device == CpuBackend.Name;
        AtOnce = onCpu && rows.Count <= MostRowsPerThread ? given.ThreadCount : 1;

        // Each level keeps the number of classes that was chosen for it.
        options = given with
        {
            Device = onCpu ? CpuBackend.Name : given.Device,
            Details = FitDetails.None,
            Threads = given.ThreadCount / AtOnce,
            Classes = given.Classes?.ToDictionary(
                one => one.Key, one => (ClassCount)first.Problem.Parameters.Levels[first.Problem.Spec.ResolveLevel(one.Key)].Classes),
        };
    }

    /// <summary>How many refits should run at the same time.</summary>
    public int AtOnce { get; }

    /// <summary>Runs the replicates of a bootstrap, and reports each as it ends. Their results do not depend on their order.</summary>
    public static T[] Replicate<T>(int count, int atOnce, IProgress<FitProgress>? progress, Func<int, T> replicate)
    {
        var results = new T[count];
        int next = -1, done = 0;
        Workers.For(Math.Min(atOnce, count), atOnce, _ =>
        {
            for (int r; (r = Interlocked.Increment(ref next)) < count;)
            {
                results[r] = replicate(r);
                lock (results)
                    progress?.Report(new FitProgress(++done, FitProgress.Bootstrap, [], double.NaN));
            }
        });
        return results;
    }

    /// <summary>The maximum for responses as a <c>ResponseSampler</c> draws them; null if there is none to be found.</summary>
    public Replicate? Fit(double[] drawn)
    {
        cancellation.ThrowIfCancellationRequested();
        (DesignSpec spec, FamilyModel family) = (first.Problem.Spec, first.Problem.Parameters.Family);
        if (Vectors.FirstNotFinite(drawn) >= 0 || !drawn.AsSpan().ContainsAnyExcept(drawn[0]))
            return null;
        ModelRows replaced = rows with { Response = rows.Trials is { } trials ? [.. drawn.Select((y, i) => y / trials[i])] : drawn };
        using Executor executor = DeviceSelection.Open(new Workload(replaced, spec.Shape, family), options, [], cancellation);
        try
        {
            var problem = FitProblem.Of(spec, first.Problem.Size, new ParameterMap(spec, family), options, executor);
            return first.Repeat(problem, cancellation);
        }
        catch (GlmmException)
        {
            // The estimator has refused these responses, as it would from a user. The caller counts and reports such replicates.
            return null;
        }
    }
}
