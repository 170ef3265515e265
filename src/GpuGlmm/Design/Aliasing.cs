using GpuGlmm.Formulas;
using GpuGlmm.Numerics;

namespace GpuGlmm.Design;

/// <summary>
/// Finds the columns that are combinations of earlier ones, by a Cholesky factorisation G = X'X = LL' that skips them. For column j,
/// L l = G[·, j] and L'a = l give its regression a on the earlier kept columns, and the residual sum of squares G[j, j] - l'l.
/// The column is aliased if that residual is a negligible share of G[j, j], or no more than rounding, magnified by a, could cause.
/// </summary>
/// <param name="Kept">The columns that are not aliased.</param>
/// <param name="Combinations">For each aliased column, its coefficients a on the earlier columns; null for a kept one.</param>
internal sealed record Aliasing(int[] Kept, double[]?[] Combinations)
{
    /// <summary>A residual of 3 parts in a million of the column's length. Below it, the information has under five digits.</summary>
    private const double NegligibleShare = 1e-11;

    /// <summary>The relative error of an entry of G: about a hundred roundings, since its sums are formed in short runs.</summary>
    private const double GramRounding = 3e-14;

    /// <summary>An earlier column that makes up less than this share of an aliased one is in its combination by rounding only.</summary>
    private const double NegligibleCoefficient = 1e-7;

    /// <summary>
    /// A column whose residual share, times the least of the earlier columns', is above this is far from anything that rounding could
    /// cause. In a wide model it is kept without working out a.
    /// </summary>
    private const double ClearShare = 1e-6;

    /// <param name="gram">The lower triangle of G.</param>
    /// <param name="noise">For each column, the share of its length that may be the rounding of its data.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static Aliasing Of(double[][] gram, double[] noise, CancellationToken cancellation)
    {
        int size = gram.Length;
        var combinations = new double[size][];
        var factor = new List<double[]>();
        var kept = new List<int>();
        double[][] rows = [];
        double leastShare = 1;
        for (int j = 0, solved = 0; j < size; j++)
        {
            cancellation.ThrowIfCancellationRequested();
            int rank = kept.Count;
            if (j % Blocked.Width == 0)
            {
                // A block of columns meets all those before it at once.
                rows = Dense.Matrix(Math.Min(Blocked.Width, size - j), rank, (i, k) => gram[j + i][kept[k]]);
                Blocked.Forward([.. factor], rows);
                solved = rank;
            }

            double[] row = Dense.Row(rank + 1);
            rows[j % Blocked.Width].CopyTo(row, 0);
            for (int k = solved; k < rank; k++)
                row[k] = (gram[j][kept[k]] - Dense.Dot(factor[k].AsSpan(0, k), row)) / factor[k][k];
            double residual = gram[j][j] - Dense.Dot(row.AsSpan(0, rank), row);
            double length = Math.Sqrt(gram[j][j]), termLengths = length, dataError = noise[j] * length;
            bool clear = j >= Blocked.Width && residual * leastShare > ClearShare * gram[j][j];
            double[] remainder = clear ? [] : row[..rank], combination = clear ? [] : new double[j];
            for (int k = remainder.Length - 1; k >= 0; k--)
            {
                double[] earlier = factor[k];
                double a = remainder[k] / earlier[k], share = Math.Abs(a) * Math.Sqrt(gram[kept[k]][kept[k]]);
                Dense.AddTo(remainder.AsSpan(0, k), earlier, -a);
                combination[kept[k]] = share > NegligibleCoefficient * length ? a : 0;
                termLengths += share;
                dataError += noise[kept[k]] * share;
            }
            if (residual <= NegligibleShare * gram[j][j] + GramRounding * termLengths * termLengths + dataError * dataError)
            {
                combinations[j] = combination;
                continue;
            }
            leastShare = Math.Min(leastShare, residual / gram[j][j]);
            row[rank] = Math.Sqrt(residual);
            factor.Add(row);
            kept.Add(j);
        }
        return new Aliasing(kept.ToArray(), combinations);
    }

    /// <summary>
    /// Rewrites an upper triangular T so that its rows for aliased columns are zero. T(e_j - a) is a direction in which the user's
    /// coefficients can move without changing the fit, and each kept column of T moves along it until its entry j vanishes.
    /// </summary>
    public void Eliminate(double[][] map)
    {
        for (int j = map.Length - 1; j >= 0; j--)
        {
            if (Combinations[j] is not { } combination)
                continue;
            int[] affected = Array.FindAll(Kept, k => map[j][k] != 0);
            for (int i = 0; i < j && affected.Length > 0; i++)
            {
                double step = (map[i][j] - Dense.Dot(map[i].AsSpan(0, j), combination)) / map[j][j];
                foreach (int k in affected)
                    map[i][k] -= step * map[j][k];
            }
        }
    }
}
