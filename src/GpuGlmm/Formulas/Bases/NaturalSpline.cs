using GpuGlmm.Numerics;

namespace GpuGlmm.Formulas;

/// <summary>
/// Cubic splines that are straight lines beyond their boundary knots. A combination c of the B-splines is such a spline if its second
/// derivative is zero at both boundaries: A'c = 0, where the two columns of A hold the B-splines' second derivatives there. With
/// A = QR, the columns of Q after the first two span those c, so the basis is Q'B(x) without its first two entries. Many Q would
/// serve; the product of two Householder reflections is the one that gives R's columns.
/// </summary>
/// <param name="splines">B.</param>
/// <param name="lower">The lower boundary.</param>
/// <param name="upper">The upper boundary.</param>
/// <param name="mirrors">The unit vectors v of the reflections I - 2vv', in the order in which Q' applies them.</param>
internal sealed class NaturalSpline(BSplines splines, double lower, double upper, double[][] mirrors) : IBasis
{
    public const int Degree = 3;

    public int Width => splines.Width - mirrors.Length;

    public static NaturalSpline Of(double[] knots, bool intercept)
    {
        var splines = BSplines.Of(knots, Degree, intercept);
        var mirrors = new double[2][];
        for (int j = 0; j < mirrors.Length; j++)
        {
            // Column j of A, as the earlier reflection leaves it, is to be reflected onto axis j.
            var v = new double[splines.Width];
            splines.Fill(j == 0 ? knots[0] : knots[^1], derivative: 2, v);
            Reflect(mirrors.AsSpan(0, j), v);
            Array.Clear(v, 0, j);
            v[j] += Math.Sqrt(Dense.Dot(v.AsSpan(0, v.Length), v)) * (v[j] < 0 ? -1 : 1);
            double length = Math.Sqrt(Dense.Dot(v.AsSpan(0, v.Length), v));
            mirrors[j] = Arithmetic.Map(v, entry => entry / length);
        }
        return new NaturalSpline(splines, knots[0], knots[^1], mirrors);
    }

    public void Fill(double x, Span<double> values)
    {
        Span<double> all = stackalloc double[splines.Width], slopes = stackalloc double[splines.Width];
        double inside = Math.Clamp(x, lower, upper);
        splines.Fill(inside, all);
        if (x != inside)
        {
            splines.Fill(inside, derivative: 1, slopes);
            for (int i = 0; i < all.Length; i++)
                all[i] += (x - inside) * slopes[i];
        }
        Reflect(mirrors, all);
        all[mirrors.Length..].CopyTo(values);
    }

    private static void Reflect(ReadOnlySpan<double[]> mirrors, Span<double> vector)
    {
        foreach (double[] v in mirrors)
        {
            double along = 0;
            for (int i = 0; i < v.Length; i++)
                along += v[i] * vector[i];
            for (int i = 0; i < v.Length; i++)
                vector[i] -= 2 * along * v[i];
        }
    }
}
