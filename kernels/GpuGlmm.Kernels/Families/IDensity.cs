using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Families;

/// <summary>
/// The kernel side of a family: one row's log density ℓ(y; η, a, b) at unit weight, and its derivatives.
/// a and b are auxiliary values of the row, such as a dispersion or the thresholds around its category.
/// </summary>
internal interface IDensity
{
    /// <summary>Whether <see cref="Point{T}.Exp"/> is read. The kernels build it from factors, at one product per node.</summary>
    static abstract bool UsesExp { get; }

    /// <summary>How many of a and b are read.</summary>
    static abstract int Auxiliaries { get; }

    /// <summary>
    /// Whether <see cref="Point{T}.Trials"/> is read, and ℓ is that of the whole row. If not, ℓ is that of one trial, and the trials
    /// multiply the row's weight.
    /// </summary>
    static virtual bool UsesTrials => false;

    /// <summary>Whether η has a limited range, so that the search for a mode follows <see cref="Curvature{T}.Score"/>.</summary>
    static virtual bool HasEdge => false;

    /// <summary>Whether <see cref="Curve"/> also gives <see cref="Curvature{T}.Score"/>, so that one call serves the mode.</summary>
    static virtual bool CurveHasScore => false;

    /// <summary>The part of ℓ that depends on η.</summary>
    static abstract T Log<T>(Point<T> p) where T : struct, ILane<T>;

    /// <summary>The first derivatives of <see cref="Log"/>.</summary>
    static abstract Partials<T> Score<T>(Point<T> p) where T : struct, ILane<T>;

    static abstract Curvature<T> Curve<T>(Point<T> p) where T : struct, ILane<T>;

    /// <summary>The part of ℓ that depends on a but not on η, and its derivative in a. Taken once per row, not per node.</summary>
    static abstract T Normaliser<T>(T y, T a, out T slope) where T : struct, ILane<T>;
}

/// <summary>One row at one value of its linear predictor.</summary>
[method: MethodImpl(Hot.Inline)]
internal readonly struct Point<T>(T y, T eta, T exp, T a, T b, T trials = default) where T : struct
{
    public readonly T Y = y, Eta = eta, Exp = exp, A = a, B = b, Trials = trials;
}

/// <summary>The derivatives of one quantity in η, a and b.</summary>
[method: MethodImpl(Hot.Inline)]
internal readonly struct Partials<T>(T eta, T a = default, T b = default) where T : struct
{
    public readonly T Eta = eta, A = a, B = b;
}

/// <summary>What the mode and its adjoint need: the derivatives of the score s = ∂ℓ/∂η, and those of the weight w = -∂s/∂η.</summary>
[method: MethodImpl(Hot.Inline)]
internal readonly struct Curvature<T>(
    T weight, T weightEta, T scoreA = default, T weightA = default, T scoreB = default, T weightB = default, T score = default)
    where T : struct
{
    public readonly T Weight = weight, WeightEta = weightEta, ScoreA = scoreA, WeightA = weightA, ScoreB = scoreB, WeightB = weightB;

    /// <summary>For a density with an edge, s continued beyond it; see <see cref="Edge"/>. Most others leave it out.</summary>
    public readonly T Score = score;
}
