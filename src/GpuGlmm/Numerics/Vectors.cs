using System.Numerics;
using System.Runtime.CompilerServices;

namespace GpuGlmm.Numerics;

/// <summary>Vector loops over columns. They are called for short blocks, so they can't wait for tiered compilation.</summary>
internal static class Vectors
{
    /// <summary>
    /// Writes (source - centre) × factor for <paramref name="count"/> rows from <paramref name="start"/>, and returns their sum.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Shift(double[] source, int start, int count, double centre, double factor, double[] target)
    {
        int i = 0;
        Vector<double> sums = default;
        for (; i + Vector<double>.Count <= count; i += Vector<double>.Count)
        {
            var shifted = (new Vector<double>(source, start + i) - new Vector<double>(centre)) * factor;
            shifted.CopyTo(target, i);
            sums += shifted;
        }
        double sum = Vector.Sum(sums);
        for (; i < count; i++)
            sum += target[i] = (source[start + i] - centre) * factor;
        return sum;
    }

    public static int FirstNotFinite(double[] values) => FirstOutside(values, double.MinValue, double.MaxValue);

    /// <summary>The first value that is not within the bounds or, if asked, is not a whole number; or -1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int FirstOutside(double[] values, double least, double most, bool whole = false)
    {
        int i = 0;
        for (; i + Vector<double>.Count <= values.Length; i += Vector<double>.Count)
        {
            var next = new Vector<double>(values, i);
            if (Vector.MinNative(Vector.MaxNative(whole ? Vector.Floor(next) : next, new(least)), new(most)) != next)
                break;
        }
        while (i < values.Length && values[i] >= least && values[i] <= most && (!whole || values[i] == Math.Floor(values[i])))
            i++;
        return i < values.Length ? i : -1;
    }
}
