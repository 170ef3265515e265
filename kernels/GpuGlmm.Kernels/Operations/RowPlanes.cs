using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>Where the numbers of each row lie. The first group is in the batch's data; the others are work planes.</summary>
internal readonly record struct RowPlanes
{
    public long Response { get; init; }

    /// <summary>Frequency weight times trials; zero in padding.</summary>
    public long Weight { get; init; }

    /// <summary>The trials, for a density that reads them. They are then no part of the weight.</summary>
    public long Trials { get; init; }

    /// <summary>The distinct columns of Z.</summary>
    public Columns Z { get; init; }

    /// <summary>Xβ plus the offset.</summary>
    public long Eta { get; init; }

    /// <summary>exp of <see cref="Eta"/>, as a <see cref="LaneMath.Factor"/>.</summary>
    public long Exp { get; init; }

    public long A { get; init; }

    public long B { get; init; }

    /// <summary>The derivative of the log-likelihood in the row's η, built up by the downward and adjoint passes.</summary>
    public long Score { get; init; }

    /// <summary>As <see cref="Score"/>, in a.</summary>
    public long ScoreA { get; init; }

    /// <summary>As <see cref="Score"/>, in b.</summary>
    public long ScoreB { get; init; }

    /// <summary>η at the mode.</summary>
    public long ModeEta { get; init; }

    /// <summary>exp of <see cref="ModeEta"/>.</summary>
    public long ModeExp { get; init; }

    /// <summary>The weighted curvature w at the mode.</summary>
    public long Curvature { get; init; }

    /// <summary>The weighted ∂s/∂a at the mode.</summary>
    public long CrossA { get; init; }

    /// <summary>The weighted ∂s/∂b at the mode.</summary>
    public long CrossB { get; init; }

    /// <summary>Scratch within one kernel.</summary>
    public long Scratch { get; init; }

    /// <summary>The plane of a predictor's values: η, a or b.</summary>
    public long ValuesOf(int predictor) => predictor switch { 0 => Eta, 1 => A, _ => B };

    /// <summary>The plane of the derivatives in that predictor.</summary>
    public long ScoresOf(int predictor) => predictor switch { 0 => Score, 1 => ScoreA, _ => ScoreB };

    /// <summary>Row i with the given linear predictor.</summary>
    [MethodImpl(Hot.Inline)]
    public Point<T> At<TDensity, T, TSegment>(TSegment s, long i, T eta, T exp)
        where TDensity : IDensity where T : struct, ILane<T> where TSegment : struct, ISegment<T> =>
        new(s.Data(Response, i), eta, exp, TDensity.Auxiliaries > 0 ? s.NarrowRow(A, i) : default,
            TDensity.Auxiliaries > 1 ? s.NarrowRow(B, i) : default, TDensity.UsesTrials ? s.Data(Trials, i) : default);

    /// <summary>Adds to row i's scores, at the given weight.</summary>
    [MethodImpl(Hot.Inline)]
    public void AddScores<TDensity, T, TSegment>(TSegment s, long i, Partials<T> scores, T weight)
        where TDensity : IDensity where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        s.SetRow(Score, i, T.Accumulate(s.Row(Score, i), weight, scores.Eta));
        if (TDensity.Auxiliaries > 0)
            s.SetRow(ScoreA, i, T.Accumulate(s.Row(ScoreA, i), weight, scores.A));
        if (TDensity.Auxiliaries > 1)
            s.SetRow(ScoreB, i, T.Accumulate(s.Row(ScoreB, i), weight, scores.B));
    }
}
