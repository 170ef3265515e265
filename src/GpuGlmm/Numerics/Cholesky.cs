namespace GpuGlmm.Numerics;

/// <summary>A positive definite matrix with its factor: Matrix = Lower Lower'.</summary>
internal sealed record Cholesky(double[][] Matrix, double[][] Lower)
{
    /// <summary>
    /// A pivot below this share of its diagonal is rounding, and one below the second figure would overflow when it is inverted.
    /// </summary>
    private const double Rounding = 1e-15, Underflow = 1e-280;

    /// <summary>Floors that keep a flat direction from giving an infinite step, and the repaired matrix from failing to factor.</summary>
    private const double LeastDiagonal = 1e-10, LeastEigenvalue = 1e-9;

    public int Size => Lower.Length;

    /// <summary>Factors a symmetric matrix, or returns null if it is not positive definite to working precision.</summary>
    public static Cholesky? Of(double[][] matrix)
    {
        double[][] lower = Dense.Zeros(matrix.Length);
        for (int i = 0; i < lower.Length; i++)
            Array.Copy(matrix[i], lower[i], i + 1);
        return Blocked.Factor(lower, (i, pivot) => IsPivot(pivot, matrix[i][i])) ? new Cholesky(matrix, lower) : null;
    }

    /// <summary>Whether what is left of a diagonal entry is positive to working precision.</summary>
    public static bool IsPivot(double pivot, double diagonal) =>
        pivot > Rounding * diagonal && double.IsFinite(pivot) && pivot >= Underflow;

    /// <summary>
    /// Factors the matrix if it is positive definite. Otherwise it is scaled to a unit diagonal and its eigenvalues are replaced by
    /// their absolute values, held off zero, so that a Newton step with it goes uphill and away from a saddle.
    /// </summary>
    public static Cholesky OfNearest(double[][] matrix)
    {
        if (Of(matrix) is { } factor)
            return factor;
        int n = matrix.Length;
        double[] scale = new double[n];
        for (int i = 0; i < n; i++)
            scale[i] = double.IsFinite(matrix[i][i]) ? Math.Sqrt(Math.Max(Math.Abs(matrix[i][i]), LeastDiagonal)) : 1;
        double[][] unit = Dense.Matrix(n, n, (i, j) => double.IsFinite(matrix[i][j]) ? matrix[i][j] / scale[i] / scale[j] : i == j ? 1 : 0);
        double[][] positive = Dense.MapEigenvalues(unit, value => Math.Max(Math.Abs(value), LeastEigenvalue));
        return Of(Dense.Matrix(n, n, (i, j) => positive[i][j] * scale[i] * scale[j]))
            ?? Of(Dense.Matrix(n, n, (i, j) => i == j ? scale[i] * scale[i] : 0))!;
    }

    /// <summary>A lower triangular root of a covariance that may be singular. A variable that earlier ones fix has a zero column.</summary>
    public static double[][] Semidefinite(double[][] covariance)
    {
        double[][] lower = Dense.Zeros(covariance.Length);
        for (int i = 0; i < lower.Length; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                double rest = covariance[i][j] - Dense.Dot(lower[i].AsSpan(0, j), lower[j]);
                lower[i][j] = j < i ? (lower[j][j] > 0 ? rest / lower[j][j] : 0) : rest > 1e-12 * covariance[i][i] ? Math.Sqrt(rest) : 0;
            }
        }

        return lower;
    }

    /// <summary>Lower⁻¹ b.</summary>
    public double[] Forward(double[] b)
    {
        double[] x = new double[Size];
        for (int i = 0; i < x.Length; i++)
            x[i] = (b[i] - Dense.Dot(x.AsSpan(0, i), Lower[i])) / Lower[i][i];
        return x;
    }

    /// <summary>Lower⁻¹ b for each row b of a matrix.</summary>
    public double[][] Forward(double[][] rows)
    {
        double[][] solved = Array.ConvertAll(rows, row => Dense.Copy(row.AsSpan(0, Size)));
        Blocked.Forward(Lower, solved);
        return solved;
    }

    /// <summary>Lower⁻ᵀ b.</summary>
    public double[] Backward(double[] b)
    {
        double[] x = [.. b];
        for (int i = x.Length - 1; i >= 0; i--)
            Dense.AddTo(x.AsSpan(0, i), Lower[i], -(x[i] /= Lower[i][i]));
        return x;
    }

    public double[] Solve(double[] b) => Backward(Forward(b));

    /// <summary>
    /// b' Matrix⁻¹ b. For a gradient this is the Newton decrement: the squared distance to the maximum in standard errors.
    /// </summary>
    public double Norm(double[] b)
    {
        double[] whitened = Forward(b);
        return Dense.Dot(whitened, whitened);
    }

    /// <summary>(a - b)' Matrix (a - b). For an information this is the squared distance between two points in standard errors.</summary>
    public double Distance(double[] a, double[] b)
    {
        double[] gap = Dense.Add(a, b, -1);
        return Dense.Dot(gap, Dense.Multiply(Matrix, gap));
    }

    public double LogDeterminant() => 2 * Enumerable.Range(0, Size).Sum(j => Math.Log(Lower[j][j]));

    public double[][] Inverse() => Blocked.Inverse(Lower);
}
