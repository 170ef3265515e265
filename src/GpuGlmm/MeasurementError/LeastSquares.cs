using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Numerics;

namespace GpuGlmm.MeasurementError;

/// <summary>The naive regression of Y, less its offset, on the design's centred and scaled columns.</summary>
internal sealed class LeastSquares
{
    private readonly ModelRows rows;
    private readonly DesignColumn[] columns;
    private readonly CancellationToken cancellation;

    public LeastSquares(ModelDesign design, CancellationToken cancellation)
    {
        (rows, columns, this.cancellation) = (design.Rows, design.Spec.Shape.Fixed, cancellation);
        if (Count <= Size)
            throw new GlmmException($"There are {Count} usable rows, and {Size} coefficients need more than that.");
        double[][] gram = Dense.Zeros(Size);
        ForEachRow((_, x) => AddSquare(gram, x));
        Moments = Cholesky.Of(Dense.Matrix(Size, Size, (i, j) => gram[i][j] / Count))
            ?? throw new GlmmException("The predictors are too nearly collinear to be told apart.");
        Residuals = rows.Offset is null ? [.. rows.Response] : Dense.Add(rows.Response, rows.Offset, -1);
        double total = Dense.Dot(Residuals, Residuals) / Count;
        Coefficients = new double[Size];

        // The second round regresses the first one's residuals, which restores the digits that a large mean takes.
        for (int round = 0; round < 2; round++)
        {
            double[] products = new double[Size];
            ForEachRow((row, x) =>
            {
                for (int j = 0; j < x.Length; j++)
                    products[j] += x[j] * Residuals[row] / Count;
            });
            double[] step = Moments.Solve(products);
            ForEachRow((row, x) => Residuals[row] -= Dense.Dot(x, step));
            Coefficients = Dense.Add(Coefficients, step);
        }

        MeanSquare = Dense.Dot(Residuals, Residuals) / Count;
        if (!(MeanSquare > 1e-30 * total))
            throw new GlmmException("The response is an exact linear function of the observed predictors, which leaves no room for error.");
    }

    public int Count => rows.Count;

    public int Size => columns.Length;

    /// <summary>X'X / n.</summary>
    public Cholesky Moments { get; }

    public double[] Coefficients { get; }

    public double[] Residuals { get; }

    /// <summary>The mean of the squared residuals.</summary>
    public double MeanSquare { get; }

    /// <summary>Adds x x' to the sum.</summary>
    public static void AddSquare(double[][] sum, double[] x)
    {
        for (int i = 0; i < x.Length; i++)
        {
            double[] row = sum[i];
            for (int j = 0; j < row.Length; j++)
                row[j] += x[i] * x[j];
        }
    }

    /// <summary>Visits each row of X, in one array that is filled again for the next.</summary>
    public void ForEachRow(Action<int, double[]> visit)
    {
        double[] x = new double[Size];
        for (int row = 0; row < Count; row++)
        {
            cancellation.ThrowIfCancellationRequested();
            for (int j = 0; j < x.Length; j++)
            {
                (int value, int code, int level) = columns[j];
                x[j] = code != DesignColumn.None && rows.Codes[code][row] != level ? 0
                    : value == DesignColumn.None ? 1
                    : (rows.Values[value].Source[row] - rows.Values[value].Centre) / rows.Values[value].Scale;
            }

            visit(row, x);
        }
    }
}
