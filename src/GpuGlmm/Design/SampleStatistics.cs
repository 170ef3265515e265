using System.Numerics;
using GpuGlmm.Formulas;
using GpuGlmm.Tables;

namespace GpuGlmm.Design;

/// <summary>How many values there are, and their range.</summary>
internal sealed record Extent(long Count, double Least, double Greatest);

/// <summary>Statistics of numbers that may never be in memory together. Each takes one or more passes over the data.</summary>
/// <param name="data">The data.</param>
/// <param name="values">The finite numbers in one part of it.</param>
internal sealed class SampleStatistics(IDataParts data, Func<Frame, double[]> values)
{
    /// <summary>With 1,024 bins, seven passes pin down any 64-bit number, and four are usual.</summary>
    private const int BinBits = 10, Bins = 1 << BinBits;

    public Moments Moments() => data.Summarise(part => Design.Moments.Of(values(part)), (a, b) => a.Merge(b));

    public Extent Extent() => data.Summarise(
        part => values(part) is { Length: > 0 } x ? new Extent(x.Length, x.Min(), x.Max()) : new(0, double.MaxValue, double.MinValue),
        (a, b) => new Extent(a.Count + b.Count, Math.Min(a.Least, b.Least), Math.Max(a.Greatest, b.Greatest)));

    /// <summary>Adds up the sums that a function forms from each part's values.</summary>
    public double[] Sum(Func<double[], double[]> sums) =>
        data.Summarise(part => sums(values(part)), (a, b) => Arithmetic.Zip(a, b, static (x, y) => x + y));

    public SampleStatistics Between(double least, double greatest) =>
        new(data, part => Array.FindAll(values(part), x => x >= least && x <= greatest));

    /// <summary>R's usual quantiles, of type 7: the sorted values, interpolated at the position 1 + (n - 1) p.</summary>
    public double[] Quantiles(double[] probabilities, Extent extent)
    {
        double[] positions = Array.ConvertAll(probabilities, p => 1 + (extent.Count - 1) * p);
        double[] ends = OrderStatistics([.. positions.SelectMany(at => new[] { (long)at, (long)Math.Ceiling(at) })], extent);
        return [.. positions.Zip(ends.Chunk(2), (at, pair) => pair[0] == pair[1] ? pair[0] : (1 - at % 1) * pair[0] + at % 1 * pair[1])];
    }

    // Whole numbers in the order of the doubles: a negative double's other bits count downwards. The map is its own inverse.
    private static long Flip(long bits) => bits < 0 ? bits ^ long.MaxValue : bits;

    private static long Key(double x) => Flip(BitConverter.DoubleToInt64Bits(x + 0.0));

    /// <summary>
    /// The values of the given ranks, from 1, exactly. A pass counts the values in bins of the range that is known to hold each one.
    /// The bin in which the rank falls is the next range, until that is a single value.
    /// </summary>
    private double[] OrderStatistics(long[] ranks, Extent extent)
    {
        Search[] searches = Array.ConvertAll(ranks, rank => new Search(Key(extent.Least), Key(extent.Greatest), rank));
        while (searches.Where(s => s.Low < s.High).DistinctBy(s => s.Low).OrderBy(s => s.Low).ToArray() is [_, ..] ranges)
        {
            var histogram = data.Summarise(part => Histogram.Of(values(part), ranges), (a, b) => a.Merge(b));
            searches = Array.ConvertAll(searches, search => search.Low == search.High ? search
                : histogram.Narrow(Array.FindIndex(ranges, range => range.Low == search.Low), search.Rank));
        }
        return Array.ConvertAll(searches, search => BitConverter.Int64BitsToDouble(Flip(search.Low)));
    }

    /// <summary>The wanted value has this rank among the keys from Low to High.</summary>
    private sealed record Search(long Low, long High, long Rank);

    /// <summary>For each bin of each range, how many keys it has, and the least and greatest of them.</summary>
    private sealed record Histogram(long[] Counts, long[] Lows, long[] Highs)
    {
        public static Histogram Of(double[] values, Search[] ranges)
        {
            int size = ranges.Length * Bins;
            var histogram = new Histogram(new long[size], new long[size], new long[size]);
            long[] starts = Array.ConvertAll(ranges, range => range.Low);
            foreach (double value in values)
            {
                long key = Key(value);
                int at = starts.AsSpan().BinarySearch(key), r = at < 0 ? ~at - 1 : at;
                if (r < 0 || key > ranges[r].High)
                    continue;
                int shift = Math.Max(0, BitOperations.Log2((ulong)(ranges[r].High - starts[r])) + 1 - BinBits);
                histogram.Add(r * Bins + (int)((ulong)(key - starts[r]) >> shift), 1, key, key);
            }
            return histogram;
        }

        public Histogram Merge(Histogram other)
        {
            for (int bin = 0; bin < Counts.Length; bin++)
            {
                if (other.Counts[bin] > 0)
                    Add(bin, other.Counts[bin], other.Lows[bin], other.Highs[bin]);
            }
            return this;
        }

        public Search Narrow(int range, long rank)
        {
            int bin = range * Bins;
            for (; rank > Counts[bin]; bin++)
                rank -= Counts[bin];
            return new Search(Lows[bin], Highs[bin], rank);
        }

        private void Add(int bin, long count, long low, long high)
        {
            (Lows[bin], Highs[bin]) = Counts[bin] == 0 ? (low, high) : (Math.Min(Lows[bin], low), Math.Max(Highs[bin], high));
            Counts[bin] += count;
        }
    }
}
