using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Kernels.Units;

/// <summary>Changes the shift of the nodes of each unit that is too far off centre. The places are all unit planes.</summary>
internal readonly record struct ShiftNodes : IKernel
{
    /// <summary>The number of entries of a shift.</summary>
    public int Count { get; init; }

    /// <summary>The Newton step in posterior SDs, whose largest entry says how far off centre the nodes are.</summary>
    public long Step { get; init; }

    /// <summary>What that step adds to <see cref="Shift"/>.</summary>
    public long Change { get; init; }

    public long Shift { get; init; }

    /// <summary>The number of innermost units below the unit. With fewer than <see cref="LeastBelow"/> it is never moved.</summary>
    public long Below { get; init; }

    public double LeastBelow { get; init; }

    /// <summary>How far off centre the nodes may be. It becomes <see cref="Settled"/> once they have been moved.</summary>
    public long Limit { get; init; }

    public double Settled { get; init; }

    /// <summary>Receives 1 if the unit was moved, else 0.</summary>
    public long Moved { get; init; }

    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        T size = 0, sum = 0, limit = s.Unit(Limit, 0);
        for (int e = 0; e < Count; e++)
        {
            size = T.Max(size, LaneMath.Abs(s.Unit(Step, e)));
            sum += s.Unit(Step, e);
        }

        size = T.IfLess(LaneMath.Abs(sum), double.MaxValue, size, 0);
        size = T.IfLess(s.Unit(Below, 0), LeastBelow, 0, size);
        for (int e = 0; e < Count; e++)
            s.SetUnit(Shift, e, s.Unit(Shift, e) + T.IfLess(limit, size, s.Unit(Change, e), 0));
        s.SetUnit(Limit, 0, T.IfLess(limit, size, Settled, limit));
        s.SetUnit(Moved, 0, T.IfLess(limit, size, 1, 0));
    }
}
