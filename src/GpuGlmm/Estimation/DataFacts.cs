using System.Runtime.CompilerServices;
using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation;

/// <summary>Weighted summaries of the data, for starting values and the levels' shares of the variance.</summary>
/// <param name="Weight">The rows' total weight, trials included.</param>
/// <param name="Mean">The response's mean.</param>
/// <param name="Variance">The response's variance.</param>
/// <param name="Offset">The offset's mean.</param>
/// <param name="Categories">The share of each ordered category.</param>
/// <param name="Units">Each level's total mass of units.</param>
/// <param name="Random">The mean of z z' over the distinct columns of Z.</param>
/// <param name="LargestZ">About the largest absolute value in each of those columns.</param>
internal sealed record DataFacts(
    double Weight, double Mean, double Variance, double Offset, double[] Categories, double[] Units, double[][] Random, double[] LargestZ)
{
    /// <summary>The sums of w, w y, w y² and w × offset.</summary>
    private const int Scalars = 5;

    /// <summary>The least probability of a zero that a search starts from.</summary>
    private const double LeastZero = 0.01;

    /// <summary>Batches can only be summed, so the 16-norm of a column, four squarings of each value, stands in for its maximum.</summary>
    private const int NormPower = 16;

    /// <summary>The share of a mean square that is left by rounding when the variance is zero.</summary>
    private const double Rounding = 1e-14;

    /// <summary>The share of the responses that are zero.</summary>
    public double Zeros { get; init; }

    /// <summary>Under zero inflation, the share of those that a search starts by taking as structural.</summary>
    public double Structural { get; init; } = 0.5;

    public static DataFacts Of(Executor executor, ModelShape shape, int categories)
    {
        int levels = shape.Nested, r = shape.Random.Length, products = Scalars + categories + levels;
        double[] sums = executor.Sum(products + r * r + r, (_, _, batch, sums) =>
        {
            AddRows(batch, shape.Random, sums, sums.Slice(Scalars, categories), sums.Slice(products, r * r));
            for (int j = 0; j < r; j++)
                sums[^(r - j)] = SumOfPowers(batch, shape.Random[j]);
            for (int l = 0; l < levels; l++)
                sums[Scalars + categories + l] = batch.Levels[l].Mass?.Sum() ?? batch.Levels[l].Count;
        });
        double[] means = Dense.Scale(sums, 1 / sums[0]);
        return new DataFacts(
            sums[0],
            means[1],
            Math.Max(means[2] - means[1] * means[1], Rounding * means[2]),
            means[3],
            means[Scalars..(Scalars + categories)],
            sums[(Scalars + categories)..products],
            Dense.Matrix(r, r, (i, j) => means[products + i * r + j]),
            Array.ConvertAll(sums[^r..], sum => Math.Max(Math.Pow(sum, 1.0 / NormPower), 1)))
        {
            Zeros = means[4],
        };
    }

    /// <summary>The probability of a zero to start from.</summary>
    public double StartingZero(ZeroKind zeros) => Math.Max(RemovedZeros(zeros), LeastZero);

    /// <summary>The facts of the responses that are left to the family at that start.</summary>
    public DataFacts WithoutZeros(ZeroKind zeros)
    {
        double kept = 1 - RemovedZeros(zeros), mean = Mean / kept;
        return kept == 1 ? this
            : this with { Mean = mean, Variance = Math.Max((Variance + Mean * Mean) / kept - mean * mean, 1e-14 * Variance) };
    }

    private double RemovedZeros(ZeroKind zeros) =>
        zeros switch { ZeroKind.Hurdle => Zeros, ZeroKind.Inflated => Structural * Zeros, _ => 0 };

    /// <summary>The facts after every outermost weight has been divided by a constant.</summary>
    public DataFacts DividedBy(double scale) => this with { Weight = Weight / scale, Units = Dense.Scale(Units, 1 / scale) };

    [MethodImpl(Hot.Loop)]
    private static double SumOfPowers(Batch batch, DesignColumn column)
    {
        double sum = 0;
        foreach (double z in batch.RowPlane(batch.Layout.ValuePlane(column.Value)))
        {
            double square = z * z, fourth = square * square, eighth = fourth * fourth;
            sum += eighth * eighth;
        }

        return sum;
    }

    [MethodImpl(Hot.Loop)]
    private static void AddRows(Batch batch, DesignColumn[] z, Span<double> sums, Span<double> categories, Span<double> products)
    {
        BatchLayout layout = batch.Layout;
        ReadOnlySpan<double> response = batch.RowPlane(layout.Response), weights = batch.RowPlane(layout.Weight);
        ReadOnlySpan<double> offsets = layout.HasOffset ? batch.RowPlane(layout.ValuePlane(BatchLayout.OffsetIndex)) : [];
        ReadOnlySpan<double> masses = batch.Data.Slice(layout.Mass, layout.UsedLanes);
        for (int segment = 0, width = layout.TileWidth; segment < masses.Length; segment++)
        {
            double mass = masses[segment], total = 0, first = 0, second = 0, offset = 0, zeros = 0;
            (int start, int end) = batch.Slots(segment);
            for (int i = start; i < end; i += width)
            {
                double weight = mass * weights[i], y = response[i];
                (total, first, second) = (total + weight, first + weight * y, second + weight * y * y);
                offset += offsets.IsEmpty ? 0 : weight * offsets[i];
                zeros += y == 0 ? weight : 0;
                if (!categories.IsEmpty)
                    categories[(int)y] += weight;
            }

            sums[4] += zeros;
            (sums[0], sums[1], sums[2], sums[3]) = (sums[0] + total, sums[1] + first, sums[2] + second, sums[3] + offset);
            for (int e = 0; e < products.Length; e++)
            {
                ReadOnlySpan<double> left = batch.RowPlane(layout.ValuePlane(z[e / z.Length].Value));
                ReadOnlySpan<double> right = batch.RowPlane(layout.ValuePlane(z[e % z.Length].Value));
                bool ones = left.IsEmpty && right.IsEmpty;
                products[e] += ones ? total : 0;
                for (int i = start; i < end && !ones; i += width)
                    products[e] += mass * weights[i] * (left.IsEmpty ? 1 : left[i]) * (right.IsEmpty ? 1 : right[i]);
            }
        }
    }
}
