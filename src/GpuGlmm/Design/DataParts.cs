using GpuGlmm.Tables;

namespace GpuGlmm.Design;

/// <summary>Data that can be read several times, as one or more frames of whole outermost clusters.</summary>
internal interface IDataParts
{
    /// <summary>Summarises every frame, and merges the summaries in a fixed order. A summary is plain data, so it can be sent.</summary>
    T Summarise<T>(Func<Frame, T> summarise, Func<T, T, T> merge) where T : class;
}

/// <summary>All the data, as at least one frame. Each enumeration must give the same rows again.</summary>
internal sealed class FrameSequence(IEnumerable<Frame> frames) : IDataParts
{
    public T Summarise<T>(Func<Frame, T> summarise, Func<T, T, T> merge) where T : class
    {
        T? total = null;
        foreach (Frame frame in frames)
            total = total is null ? summarise(frame) : merge(total, summarise(frame));
        return total!;
    }
}
