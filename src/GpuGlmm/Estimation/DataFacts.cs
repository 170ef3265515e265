using System.Runtime.CompilerServices;
using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Kernels.Lanes;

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
    private const int Scalars = 4;

    /// <summary>Batches can only be summed, so the 16-norm of a column, four squarings of each value, stands in for its maximum.</summary>
    private const int NormPower = 16;

    public static DataFacts Of(Executor executor, ModelShape shape, int categories)
    {
        int levels = shape.Levels.Length, r = shape.Random.Length, products = Scalars + categories + levels;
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
            Math.Max(means[2] - means[1] * means[1], 1e-14 * means[2]),
            means[3],
            means[Scalars..(Scalars + categories)],
            sums[(Scalars + categories)..products],
            Dense.Matrix(r, r, (i, j) => means[products + i * r + j]),
            Array.ConvertAll(sums[^r..], sum => Math.Max(Math.Pow(sum, 1.0 / NormPower), 1)));
    }

    /// <summary>The facts after every outermost weight has been divided by a constant.</summary>
    public DataFacts DividedBy(double scale) => this with { Weight = Weight / scale, Units = Dense.Scale(Units, 1 / scale) };

    [MethodImpl(Hot.Loop)]
    private static double SumOfPowers(Batch batch, DesignColumn column)
    {
        double sum = 0;
        foreach (double z in column.Value < 0 ? [] : batch.Data.Slice(batch.Layout.ValuePlane(column.Value), (int)batch.Layout.Slots))
        {
            double square = z * z, fourth = square * square, eighth = fourth * fourth;
            sum += eighth * eighth;
        }

        return sum;
    }

    [MethodImpl(Hot.Loop)]
    private static unsafe void AddRows(Batch batch, DesignColumn[] z, Span<double> sums, Span<double> categories, Span<double> products)
    {
        BatchLayout layout = batch.Layout;
        double* data = batch.Data.Pointer;
        long response = layout.Response, weights = layout.Weight, offsets = layout.ValuePlane(BatchLayout.OffsetIndex);
        long values = layout.ValuePlane(0);
        for (int lane = 0, width = layout.TileWidth; lane < layout.UsedLanes; lane++)
        {
            double mass = data[layout.Mass + lane], total = 0, first = 0, second = 0, offset = 0;
            long start = (long)data[lane / width] + lane % width, end = (long)data[lane / width + 1];
            for (long i = start; i < end; i += width)
            {
                double weight = mass * data[weights + i], y = data[response + i];
                (total, first, second) = (total + weight, first + weight * y, second + weight * y * y);
                offset += layout.HasOffset ? weight * data[offsets + i] : 0;
                if (!categories.IsEmpty)
                    categories[(int)y] += weight;
            }

            (sums[0], sums[1], sums[2], sums[3]) = (sums[0] + total, sums[1] + first, sums[2] + second, sums[3] + offset);
            for (int e = 0; e < products.Length; e++)
            {
                int left = z[e / z.Length].Value, right = z[e % z.Length].Value;
                if (left < 0 && right < 0)
                {
                    products[e] += total;
                    continue;
                }

                for (long i = start; i < end; i += width)
                {
                    products[e] += mass * data[weights + i]
                        * (left < 0 ? 1 : data[values + left * layout.Slots + i])
                        * (right < 0 ? 1 : data[values + right * layout.Slots + i]);
                }
            }
        }
    }
}
