using GpuGlmm.Backends;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation.Linear;

/// <summary>
/// The downward pass of an <see cref="Elimination"/>, for one level's Λ. The gradient of -½ (log |V| + tr T'V⁻¹T) is QuadraticTerm -
/// TraceTerm:
/// <code>
/// QuadraticTerm = Σ s θ̂'      s = Z'V⁻¹T = Ã'(T̃ - Ã v̂)             v̂, P: the posterior mean and covariance of the ancestors' effects
/// TraceTerm = Σ Z'V⁻¹ZΛ = Σ (I - Ã'Ã P) B_A'                    Ã and T̃ include the prior's rows here
/// </code>
/// </summary>
/// <param name="QuadraticTerm">r × q, row by row.</param>
/// <param name="TraceTerm">The same.</param>
/// <param name="Complete">Σ A'A ⊗ E[θθ']: the information about Λ if θ were known. Empty unless it was asked for.</param>
internal sealed record FactorScores(double[] QuadraticTerm, double[] TraceTerm, double[] Complete)
{
    public static int Length(int entries, bool complete) => entries * (complete ? 2 + entries : 2);

    public static FactorScores Read(double[] sums, int entries) =>
        new(sums[..entries], sums[entries..(2 * entries)], sums[(2 * entries)..]);

    /// <summary>Adds a batch's share for each level, the outermost first.</summary>
    public static void Add(Elimination elimination, bool complete, Span<double> sums)
    {
        UnitMatrix mean = default, covariance = default;
        for (int l = elimination.Levels.Length - 1; l >= 0; l--)
        {
            (UnitSet units, UnitMatrix factor, UnitMatrix design, UnitMatrix work, _, _) = elimination.Levels[l];
            int r = factor.Rows, q = factor.Columns;
            UnitMatrix a = work[.., q..(q + r)], residuals = units.Copy(work[.., (q + r)..]), slopes = units.Copy(a[r.., ..], -1);
            bool outermost = l + 1 == elimination.Levels.Length;
            mean = outermost ? units.Zeros(r, residuals.Columns) : units.FromParent(mean);
            covariance = outermost ? units.Zeros(r, r) : units.FromParent(covariance);

            residuals.AddProduct(a, mean, -1);
            UnitMatrix theta = units.Copy(residuals[r.., ..], -1), spread = units.Product(covariance, slopes.T);
            UnitMatrix trace = units.Copy(slopes.T);
            trace.AddProduct(a.T, units.Product(a, spread), -1);
            units.Total(units.Product(units.Product(a.T, residuals), theta.T), sums);
            units.Total(trace, sums[(r * q)..]);

            UnitMatrix root = work[r.., ..q];
            if (complete)
            {
                UnitMatrix second = units.Product(theta, theta.T);
                second.AddProduct(root, root.T);
                second.AddProduct(slopes, spread);
                UnitMatrix curvature = units.Product(design.T, design);
                for (int e = 0; e < r * q; e++)
                    units.TotalProduct(curvature[.., (e / q)..(e / q + 1)], second[.., (e % q)..(e % q + 1)], sums[((2 + e) * r * q)..]);
            }

            sums = sums[Length(r * q, complete)..];
            if (l == 0)
                return;
            UnitMatrix carried = units.Product(factor, slopes, -1), own = units.Product(factor, root);
            carried.AddIdentity();
            mean.AddProduct(factor, theta);
            covariance = units.Product(carried, units.Product(covariance, carried.T));
            covariance.AddProduct(own, own.T);
        }
    }
}
