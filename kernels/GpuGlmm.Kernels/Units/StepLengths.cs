using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Kernels.Units;

/// <summary>
/// Replaces each cluster's δ, the most that its Newton step changes any η, by the share of the step that cuts a δ above 1 to 1 + log δ.
/// </summary>
internal readonly record struct ShortenStep(long Changes) : IKernel
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        T change = T.Max(s.Unit(Changes, 0), 1);
        s.SetUnit(Changes, 0, (1 + LaneMath.Log(change)) / change);
    }
}

/// <summary>Replaces each unit's trace by the factor, at most 1, that brings it down to <paramref name="Largest"/>.</summary>
internal readonly record struct DampingFactor(long Traces, double Largest) : IKernel
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T> =>
        s.SetUnit(Traces, 0, Largest / T.Max(Largest, s.Unit(Traces, 0)));
}

/// <summary>
/// One trial of each cluster's line search. The length is doubled until the slope turns negative, and that interval is then halved.
/// </summary>
/// <param name="Changes">The unit plane of δ for the full step.</param>
/// <param name="Slopes">The unit plane of the derivative along the step, at the length that was tried.</param>
/// <param name="State">The <see cref="Planes"/> unit planes that the constants name.</param>
/// <param name="Short">The change in η across an interval at which the search ends.</param>
internal readonly record struct LineSearchTrial(long Changes, long Slopes, long State, double Short) : IKernel
{
    /// <summary>The length to try; the longest that is known to go uphill, and the shortest that does not.</summary>
    public const int Length = 0, Uphill = 1, Downhill = 2;

    /// <summary>1 while the search goes on, else 0; and the length to take if it ends now.</summary>
    public const int Open = 3, Chosen = 4;

    public const int Planes = 5;

    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        T change = s.Unit(Changes, 0), slope = s.Unit(Slopes, 0), length = s.Unit(State, Length);
        T uphill = s.Unit(State, Uphill), downhill = s.Unit(State, Downhill), open = IsOpen(change, uphill, downhill);
        uphill = T.IfLess(0, open, T.IfLess(0, slope, length, uphill), uphill);
        downhill = T.IfLess(0, open, T.IfLess(0, slope, downhill, length), downhill);
        length = T.IfLess(0, open, T.IfLess(downhill, double.MaxValue, (uphill + downhill) * 0.5, uphill * 2), length);
        s.SetUnit(State, Length, length);
        s.SetUnit(State, Uphill, uphill);
        s.SetUnit(State, Downhill, downhill);
        s.SetUnit(State, Open, IsOpen(change, uphill, downhill));

        // Newton's own length is the better guess wherever it is that near.
        s.SetUnit(State, Chosen, T.IfLess(Short, LaneMath.Abs(length - 1) * change, length, 1));
    }

    [MethodImpl(Hot.Inline)]
    private T IsOpen<T>(T change, T uphill, T downhill) where T : struct, ILane<T> =>
        T.IfLess(Short, change, T.IfLess(Short, (downhill - uphill) * change, 1, 0), 0);
}
