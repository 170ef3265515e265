using GpuGlmm.Design;

namespace GpuGlmm.Simulation;

/// <summary>The linear predictor of a block of rows, summed term by term so that a factor costs one look-up a row.</summary>
internal sealed class LinearPredictor
{
    private readonly ProductReader reader;

    public LinearPredictor(ModelFrame frame, VariableSpec[] variables, IEnumerable<double[]> offsets)
    {
        reader = new ProductReader(frame, variables);
        Values = offsets.Aggregate(new double[frame.Count], (sum, offset) => Numerics.Dense.Add(sum, offset));
    }

    public double[] Values { get; }

    /// <summary>Adds each of the layout's columns times its coefficient.</summary>
    /// <param name="layout">The columns.</param>
    /// <param name="coefficients">Those of one unit after another.</param>
    /// <param name="starts">Where each row's unit starts among them; null for fixed effects.</param>
    public void Add(MatrixLayout layout, ReadOnlySpan<double> coefficients, int[]? starts = null)
    {
        double[] eta = Values;
        foreach (LayoutTerm term in layout.Terms)
        {
            double[][] numbers = [.. term.Numerics.Select(reader.Numbers)];
            int[][] codes = reader.Codes([.. term.Factors.Select(variable => new[] { variable })]);
            for (int row = 0; row < eta.Length; row++)
            {
                int cell = 0;
                for (int f = codes.Length - 1; f >= 0 && cell >= 0; f--)
                {
                    int first = term.FirstLevels[f], digit = codes[f][row] - first;
                    cell = digit < 0 ? -1 : cell * (layout.LevelCount(term.Factors[f]) - first) + digit;
                }

                if (cell < 0)
                    continue;
                double value = coefficients[(starts?[row] ?? 0) + term.First + cell];
                foreach (double[] number in numbers)
                    value *= number[row];
                eta[row] += value;
            }
        }
    }
}
