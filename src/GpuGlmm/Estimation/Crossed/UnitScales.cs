using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>
/// How the posterior of each crossed unit's u would move with its level's factor C, if the unit's log-likelihood were the quadratic
/// h'b - ½ b'M b and the other units stayed where they are. It would be normal, with
/// <code>
/// precision I + C'M C = R R'        u = R⁻ᵀ (R⁻¹ C'h + f),   f standard normal
/// </code>
/// So u is an affine map of f. That holds b still where the data determine it well, and u where they say little.
/// </summary>
/// <param name="Maps">For each crossed level, each unit's q × (q + 1) matrix [R⁻ᵀ | mean].</param>
/// <param name="LogJacobian">The log determinant of the whole map.</param>
internal sealed record UnitScales(double[][] Maps, double LogJacobian)
{
    /// <param name="effects">The crossed effects.</param>
    /// <param name="factors">C for each level.</param>
    /// <param name="blocks">The units' blocks of M.</param>
    /// <param name="linear">h for all units.</param>
    [MethodImpl(Hot.Loop)]
    public static UnitScales Of(CrossedEffects effects, double[][][] factors, double[][] blocks, double[] linear)
    {
        double[][] maps = Array.ConvertAll(effects.Terms, term => new double[term.Units * term.Width * (term.Width + 1)]);
        double[] sides = [.. linear];
        effects.TransposeTimes(factors, sides);
        double logJacobian = 0;
        for (int t = 0; t < maps.Length; t++)
        {
            (CrossedTerm term, int q) = (effects.Terms[t], effects.Terms[t].Width);
            double[] root = new double[q * q];
            for (int unit = 0; unit < term.Units; unit++)
            {
                Span<double> map = maps[t].AsSpan(unit * q * (q + 1), q * (q + 1)), side = sides.AsSpan(term.First + unit * q, q);
                for (int i = 0; i < q; i++)
                {
                    for (int j = 0; j <= i; j++)
                    {
                        double rest = Precision(factors[term.Level], blocks[t].AsSpan(unit * q * q), i, j);
                        for (int k = 0; k < j; k++)
                            rest -= root[i * q + k] * root[j * q + k];
                        root[i * q + j] = j < i ? rest / root[j * q + j] : Math.Sqrt(rest);
                        side[i] = j < i ? side[i] - root[i * q + j] * side[j] : side[i] / root[i * q + i];
                    }

                    logJacobian -= Math.Log(root[i * q + i]);
                    (map[i * (q + 1) + i], map[i * (q + 1) + q]) = (1, side[i]);
                }

                for (int i = q - 1; i >= 0; i--)
                {
                    for (int c = i; c <= q; c++)
                    {
                        for (int k = i + 1; k < q; k++)
                            map[i * (q + 1) + c] -= root[k * q + i] * map[k * (q + 1) + c];
                        map[i * (q + 1) + c] /= root[i * q + i];
                    }
                }
            }
        }

        return new UnitScales(maps, logJacobian);
    }

    /// <summary>An entry of I + C'M C for one unit.</summary>
    [MethodImpl(Hot.Loop)]
    public static double Precision(double[][] factor, ReadOnlySpan<double> block, int d, int e)
    {
        double sum = d == e ? 1 : 0;
        for (int j = d, q = factor.Length; j < q; j++)
        {
            for (int k = e; k < q; k++)
                sum += factor[j][d] * block[j * q + k] * factor[k][e];
        }

        return sum;
    }

    /// <summary>The derivatives of these scales, which were made at ψ, in each entry of the crossed levels' factors.</summary>
    public IEnumerable<UnitScales> Slopes(CrossedModel model, double[] x, double[][] blocks, double[] linear)
    {
        double[][][] factors = model.Factors(x);
        return model.Effects.Terms.SelectMany((term, t) => model.Parameters.Levels[term.Level].Entries
            .Select(entry => Slope(model.Effects, t, entry, factors[term.Level], blocks[t], linear)));
    }

    /// <summary>
    /// The derivatives of these scales in one entry (r, c) of a term's factor. The information is a difference of gradients that hold them,
    /// so they must not be differences themselves. With A = R⁻ᵀ and v = C'M e_r, the precision changes by e_c v' + v e_c'. Then
    /// <code>
    /// a = A'e_c      w = A'v      dA = -A × the upper triangle of (a w' + w a'), with its diagonal halved
    /// d mean = A (a (h_r - v'mean) - w mean_c)      d log Jacobian = -a'w
    /// </code>
    /// </summary>
    /// <param name="effects">The crossed effects.</param>
    /// <param name="t">The term's number among them.</param>
    /// <param name="entry">The entry.</param>
    /// <param name="factor">The term's C.</param>
    /// <param name="blocks">Its units' blocks of M.</param>
    /// <param name="linear">h for all units.</param>
    [MethodImpl(Hot.Loop)]
    private UnitScales Slope(
        CrossedEffects effects, int t, (int Row, int Column) entry, double[][] factor, double[] blocks, double[] linear)
    {
        double[][] slopes = Array.ConvertAll(Maps, map => new double[map.Length]);
        (CrossedTerm term, int q, int r, int c) = (effects.Terms[t], factor.Length, entry.Row, entry.Column);
        double[] w = new double[q];
        double logJacobian = 0;
        for (int unit = 0, size = q * (q + 1); unit < term.Units; unit++)
        {
            ReadOnlySpan<double> map = Maps[t].AsSpan(unit * size, size), a = map.Slice(c * (q + 1), q);
            Span<double> slope = slopes[t].AsSpan(unit * size, size);
            double residual = linear[term.First + unit * q + r], mean = map[c * (q + 1) + q];
            Array.Clear(w);
            for (int d = 0; d < q; d++)
            {
                double v = 0;
                for (int j = d; j < q; j++)
                    v += factor[j][d] * blocks[(unit * q + j) * q + r];
                residual -= v * map[d * (q + 1) + q];
                for (int k = d; k < q; k++)
                    w[k] += map[d * (q + 1) + k] * v;
            }

            for (int i = 0; i < q; i++)
            {
                logJacobian -= a[i] * w[i];
                for (int k = i; k < q; k++)
                {
                    double left = map[i * (q + 1) + k];
                    slope[i * (q + 1) + q] += left * (a[k] * residual - w[k] * mean);
                    for (int j = k; j < q; j++)
                        slope[i * (q + 1) + j] -= left * (j == k ? a[k] * w[k] : a[k] * w[j] + w[k] * a[j]);
                }
            }
        }

        return new UnitScales(slopes, logJacobian);
    }

    /// <summary>Adds scale × the image of f to u. Without an f, that is the mean.</summary>
    [MethodImpl(Hot.Loop)]
    public void AddTo(CrossedEffects effects, double[]? f, double scale, Span<double> u)
    {
        for (int t = 0; t < Maps.Length; t++)
        {
            (CrossedTerm term, int q, double[] map) = (effects.Terms[t], effects.Terms[t].Width, Maps[t]);
            for (int first = term.First, at = 0; first < term.End; first += q)
            {
                for (int i = 0; i < q; i++, at += q + 1)
                {
                    double sum = map[at + q];
                    for (int c = i; c < q && f is not null; c++)
                        sum += map[at + c] * f[first + c];
                    u[first + i] += scale * sum;
                }
            }
        }
    }

    /// <summary>Replaces a departure from the mean by the f that gives it.</summary>
    [MethodImpl(Hot.Loop)]
    public void Standardise(CrossedEffects effects, Span<double> departure)
    {
        for (int t = 0; t < Maps.Length; t++)
        {
            (CrossedTerm term, int q) = (effects.Terms[t], effects.Terms[t].Width);
            for (int first = term.First; first < term.End; first += q)
            {
                for (int i = q - 1; i >= 0; i--)
                {
                    ReadOnlySpan<double> row = Maps[t].AsSpan((first - term.First + i) * (q + 1), q);
                    for (int c = i + 1; c < q; c++)
                        departure[first + i] -= row[c] * departure[first + c];
                    departure[first + i] /= row[i];
                }
            }
        }
    }
}
