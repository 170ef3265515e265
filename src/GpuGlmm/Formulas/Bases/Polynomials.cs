namespace GpuGlmm.Formulas;

/// <summary>x, x², and so on.</summary>
internal sealed class Powers(int degree) : IBasis
{
    public int Width => degree;

    public void Fill(double x, Span<double> values)
    {
        for (int k = 0; k < degree; k++)
            values[k] = k == 0 ? x : values[k - 1] * x;
    }
}

/// <summary>
/// The polynomials q₁, q₂, … whose columns have length 1 over the rows of the fit, and are orthogonal to each other and to the
/// constant q₀. x·q(k) has degree k + 1, and is orthogonal to every q(j) with j + 1 &lt; k, because x·q(j) then has a degree below k.
/// So three terms are left:
/// <code>
/// b(k+1) q(k+1) = (x - a(k)) q(k) - b(k) q(k-1)        a(k) = Σ x q(k)²        q₀ = 1 / b(0)
/// </code>
/// where b(k+1) is the length of the right side's column.
/// </summary>
/// <param name="centres">a(0) to a(degree - 1).</param>
/// <param name="lengths">b(0) to b(degree).</param>
internal sealed class OrthogonalPolynomials(double[] centres, double[] lengths) : IBasis
{
    public int Width => centres.Length;

    public void Fill(double x, Span<double> values)
    {
        double previous = 0, current = 1 / lengths[0];
        for (int k = 0; k < centres.Length; k++)
        {
            values[k] = ((x - centres[k]) * current - lengths[k] * previous) / lengths[k + 1];
            (previous, current) = (current, values[k]);
        }
    }
}
