using GpuGlmm.Backends;

namespace GpuGlmm.Scale;

/// <summary>Sums over this rank's batches and then over the ranks. Whatever an optimiser can ask of it is the same on every rank.</summary>
internal sealed class RankExecutor(Executor local, RankResources resources, Scratch cached, bool anyCanUseSingle)
    : Executor(local.Device, new MemoryBatchStore([]), [], resources.Cancellation)
{
    public override string Device => local.Device;

    public override bool CanUseSingle => anyCanUseSingle;

    public override BatchCache NewCache() => new ScratchBatchCache(cached);

    public override double[] Sum(int length, BatchJob job)
    {
        resources.CheckLimits();
        local.SingleRowTerms = SingleRowTerms;
        return resources.Ranks.Sum(local.Sum(length, job));
    }

    public override double[] AcrossRanks(double[] own) => resources.Ranks.Sum(own);

    public override void Dispose()
    {
        local.Dispose();
        cached.Dispose();
        base.Dispose();
    }
}
