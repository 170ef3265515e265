using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Numerics;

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
    /// <summary>
    /// The step of a difference as a share of the factor's size, which is taken to be at least the second share of a large effect.
    /// </summary>
    private const double RelativeStep = 1e-4, SmallFactor = 1e-3;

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

    /// <summary>The derivatives of the scales in each entry of the crossed levels' factors, by central differences.</summary>
    public static IEnumerable<UnitScales> Slopes(CrossedModel model, double[] x, double[][] blocks, double[] linear)
    {
        UnitScales At(int i, double step) => Of(model.Effects, model.Factors(Dense.Add(x, Dense.Basis(x.Length, i, step))), blocks, linear);
        foreach (Range range in model.Effects.Terms.Select(term => model.Parameters.LevelRange(term.Level)))
        {
            double step = RelativeStep * Math.Max(x[range].Max(Math.Abs), SmallFactor * model.Problem.EffectScale);
            for (int i = range.Start.Value; i < range.End.Value; i++)
            {
                (UnitScales above, UnitScales below) = (At(i, step), At(i, -step));
                yield return new UnitScales(
                    [.. above.Maps.Zip(below.Maps, (to, from) => Dense.Scale(Dense.Add(to, from, -1), 0.5 / step))],
                    (above.LogJacobian - below.LogJacobian) / (2 * step));
            }
        }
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
