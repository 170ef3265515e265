using GpuGlmm.Formulas;
using GpuGlmm.Numerics;

namespace GpuGlmm.Design;

/// <summary>
/// A count, a mean and a sum of squared deviations. Two parts merge by Squares = Squares₁ + Squares₂ + d² n₁n₂ / n, with d the
/// difference of their means, which loses nothing far from zero and keeps a constant's Squares at exactly zero.
/// </summary>
internal sealed record Moments(long Count, double Mean, double Squares)
{
    /// <summary>The values that are summed at a time, within the nearest cache; and those that are worth a thread.</summary>
    private const int Block = 1024, Share = 128 * Block;

    public static Moments Empty { get; } = new(0, 0, 0);

    public double Deviation => Math.Sqrt(Squares / Count);

    public double RootMeanSquare => double.Hypot(Mean, Deviation);

    /// <summary>The result does not depend on the number of threads.</summary>
    public static Moments Of(double[] values, int threads = 1)
    {
        var shares = new Moments[(values.Length - 1) / Share + 1];
        Workers.For(shares.Length, threads, i => shares[i] = OfRange(values, i * Share, Math.Min(Share, values.Length - i * Share)));
        return shares.Aggregate((a, b) => a.Merge(b));
    }

    private static Moments OfRange(double[] values, int first, int length)
    {
        var total = Empty;
        var shifted = new double[Block];
        for (int start = first; start - first < length; start += Block)
        {
            int count = Math.Min(Block, first + length - start);
            double mean = values[start] + Vectors.Shift(values, start, count, values[start], 1, shifted) / count;
            Vectors.Shift(values, start, count, mean, 1, shifted);
            total = total.Merge(new Moments(count, mean, Dense.Dot(shifted.AsSpan(0, count), shifted)));
        }
        return total;
    }

    public Moments Merge(Moments other)
    {
        if (Count == 0 || other.Count == 0)
            return Count == 0 ? other : this;
        double gap = other.Mean - Mean, share = (double)other.Count / (Count + other.Count);
        return new Moments(Count + other.Count, Mean + gap * share, Squares + other.Squares + gap * gap * Count * share);
    }
}
