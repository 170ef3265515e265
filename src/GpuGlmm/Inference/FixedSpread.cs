using System.Runtime.CompilerServices;
using GpuGlmm.Design;

namespace GpuGlmm.Inference;

/// <summary>The weighted sums behind the variance of x'β over the rows, which add up over parts of the data.</summary>
/// <param name="Weight">The rows' total weight, trials included.</param>
/// <param name="Mean">The mean of x'β.</param>
/// <param name="Squares">The sum of its squared departures from that mean.</param>
internal sealed record FixedSpread(double Weight, double Mean, double Squares)
{
    /// <summary>The rows that are summed at a time: few enough to stay in the nearest cache.</summary>
    private const int Block = 2048;

    public double Variance => Squares / Weight;

    public static FixedSpread Of(FittedModel model, ModelRows rows)
    {
        var total = new FixedSpread(0, 0, 0);
        double[] buffer = new double[Block];
        for (int first = 0; first < rows.Count; first += Block)
        {
            Span<double> values = buffer.AsSpan(0, Math.Min(Block, rows.Count - first));
            Evaluate(model, rows, first, values);
            total = total.Merge(Sum(rows, first, values));
        }

        return total;
    }

    public FixedSpread Merge(FixedSpread other)
    {
        double gap = other.Mean - Mean, share = other.Weight == 0 ? 0 : other.Weight / (Weight + other.Weight);
        return new FixedSpread(Weight + other.Weight, Mean + share * gap, Squares + other.Squares + Weight * share * gap * gap);
    }

    /// <summary>x'β for consecutive rows. The columns of a factor's consecutive levels are taken in one sweep.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Evaluate(FittedModel model, ModelRows rows, int first, Span<double> values)
    {
        DesignColumn[] columns = model.Spec.Shape.Fixed;
        values.Clear();
        for (int j = 0, run; j < columns.Length; j += run)
        {
            for (run = 1; j + run < columns.Length && columns[j + run].Follows(columns[j + run - 1]);)
                run++;
            (int value, int code, int level) = columns[j];
            int[]? codes = code == DesignColumn.None ? null : rows.Codes[code];
            (double[]? source, double centre, double scale) = value == DesignColumn.None ? default : rows.Values[value];
            for (int i = 0; i < values.Length; i++)
            {
                int k = codes is null ? 0 : codes[first + i] - level;
                if ((uint)k < (uint)run)
                    values[i] += model.Estimates[j + k] * (source is null ? 1 : (source[first + i] - centre) / scale);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static FixedSpread Sum(ModelRows rows, int first, Span<double> values)
    {
        int[]? units =
            Array.Exists(rows.Levels, level => level.Weight is not null) ? new int[rows.Levels.Length + rows.Crossed.Length] : null;
        double total = 0, sum = 0, squares = 0;
        for (int i = 0, row = first; i < values.Length; i++, row++)
        {
            double weight = (rows.Weight?[row] ?? 1) * (rows.Trials?[row] ?? 1) * (units is null ? 1 : rows.Path(row, units));
            double gap = values[i] - values[0];
            (total, sum, squares) = (total + weight, sum + weight * gap, squares + weight * gap * gap);
        }

        return new FixedSpread(total, values[0] + sum / total, Math.Max(squares - sum * sum / total, 0));
    }
}
