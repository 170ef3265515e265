namespace GpuGlmm.Formulas;

/// <summary>
/// B-splines, by the recursion of Cox and de Boor. On knots t, B(i, 0) is 1 between t(i) and t(i+1), and
/// <code>
/// B(i, d)  = (x - t(i)) C(i) + (t(i+d+1) - x) C(i+1)        C(i) = B(i, d-1) / (t(i+d) - t(i))
/// B'(i, d) = d C(i) - d C(i+1)
/// </code>
/// Only d + 1 of them are not zero in an interval. Beyond a boundary, the polynomials of the nearest interval go on, as in R.
/// </summary>
/// <param name="knots">t, in which each boundary stands degree + 1 times.</param>
/// <param name="degree">d.</param>
/// <param name="skipped">1 if the first B-spline is left out, so that the others don't add up to the intercept; otherwise 0.</param>
internal sealed class BSplines(double[] knots, int degree, int skipped) : IBasis
{
    public int Width => knots.Length - degree - 1 - skipped;

    public static BSplines Of(double[] knots, int degree, bool intercept) =>
        new([.. Enumerable.Repeat(knots[0], degree), .. knots, .. Enumerable.Repeat(knots[^1], degree)], degree, intercept ? 0 : 1);

    public void Fill(double x, Span<double> values) => Fill(x, 0, values);

    /// <summary>Writes a derivative of each B-spline at x.</summary>
    public void Fill(double x, int derivative, Span<double> values)
    {
        int interval = Interval(x);
        Span<double> active = stackalloc double[degree + 1];
        active[0] = 1;
        for (int d = 1; d <= degree; d++)
        {
            bool differentiate = d > degree - derivative;
            double carried = 0;
            for (int k = 0; k < d; k++)
            {
                double left = knots[interval - d + 1 + k], right = knots[interval + 1 + k], c = active[k] / (right - left);
                active[k] = carried + (differentiate ? -d : right - x) * c;
                carried = (differentiate ? d : x - left) * c;
            }
            active[d] = carried;
        }
        values.Clear();
        int first = interval - degree - skipped;
        for (int k = Math.Max(0, -first); k <= degree; k++)
            values[first + k] = active[k];
    }

    /// <summary>The i for which t(i) ≤ x &lt; t(i+1), or else the nearest interval that is not empty.</summary>
    private int Interval(double x)
    {
        int i = degree;
        while (knots[i + 1] < knots[^1] && knots[i + 1] <= Math.Max(x, knots[0]))
            i++;
        return i;
    }
}
