using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// Host memory that is brought into the cache while a kernel runs, a few lines with each lane. One core reads main memory far more slowly
/// than it does arithmetic, and this lets it do both at once.
/// </summary>
/// <param name="start">The first number.</param>
/// <param name="perLane">How many numbers go with each lane. They may run past the memory's end: a prefetch never faults.</param>
internal readonly unsafe struct Prefetch(double* start, long perLane)
{
    private const int LineDoubles = 8;

    /// <summary>Asks for the numbers that go with some lanes, where .NET has an instruction for that.</summary>
    [MethodImpl(Hot.Inline)]
    public void For(int lane, int lanes)
    {
        for (double* line = start + lane * perLane, end = line + lanes * perLane; Sse.IsSupported && line < end; line += LineDoubles)
            Sse.Prefetch1(line);
    }
}
