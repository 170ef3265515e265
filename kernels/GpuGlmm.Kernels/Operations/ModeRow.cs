using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>One row's part in a Newton step towards the mode.</summary>
internal static class ModeRow
{
    /// <summary>
    /// Gives the row's weighted score and curvature at η, and records them with the point. The score goes to the scratch plane.
    /// </summary>
    [MethodImpl(Hot.Inline)]
    public static void Evaluate<TDensity, T, TSegment>(TSegment s, in RowPlanes rows, long i, T eta, T exp, out T score, out T curvature)
        where TDensity : IDensity where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        Point<T> point = rows.At<TDensity, T, TSegment>(s, i, eta, exp);
        T weight = s.Data(rows.Weight, i);
        Curvature<T> curve = TDensity.Curve(point);
        score = weight * (TDensity.HasEdge || TDensity.CurveHasScore ? curve.Score : TDensity.Score(point).Eta);
        curvature = weight * curve.Weight;
        s.SetRow(rows.Scratch, i, score);
        s.SetRow(rows.ModeEta, i, eta);
        s.SetRow(rows.ModeExp, i, exp);
        s.SetRow(rows.Curvature, i, curvature);
    }
}
