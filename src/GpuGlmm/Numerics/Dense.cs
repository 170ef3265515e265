using System.Runtime.CompilerServices;
using MathNet.Numerics.LinearAlgebra;
using Lanes = System.Numerics.Vector<double>;

namespace GpuGlmm.Numerics;

/// <summary>
/// Arithmetic on parameter-sized arrays. Starting Math.NET's matrix types takes longer than a small fit,
/// so they are used only for the decompositions that few fits need.
/// </summary>
internal static class Dense
{
    /// <summary>x'y over the length of x. It is called for short blocks of long columns, so it can't wait for tiered compilation.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Dot(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        int width = Lanes.Count, i = 0;
        Lanes even = default, odd = default;
        for (; i + 2 * width <= x.Length; i += 2 * width)
        {
            even += new Lanes(x[i..]) * new Lanes(y[i..]);
            odd += new Lanes(x[(i + width)..]) * new Lanes(y[(i + width)..]);
        }

        double sum = System.Numerics.Vector.Sum(even + odd);
        for (; i < x.Length; i++)
            sum += x[i] * y[i];
        return sum;
    }

    /// <summary>x + scale × y.</summary>
    public static double[] Add(double[] x, double[] y, double scale = 1)
    {
        double[] sum = new double[x.Length];
        for (int i = 0; i < sum.Length; i++)
            sum[i] = x[i] + scale * y[i];
        return sum;
    }

    public static double[] Scale(double[] x, double scale) => Add(new double[x.Length], x, scale);

    public static double[] Basis(int size, int index, double length = 1)
    {
        double[] basis = new double[size];
        basis[index] = length;
        return basis;
    }

    public static double[][] Zeros(int size) => Array.ConvertAll(new int[size], _ => new double[size]);

    public static double[][] Identity(int size) => Matrix(size, size, static (i, j) => i == j ? 1 : 0);

    /// <summary>The matrix whose entry (i, j) is the function's value.</summary>
    public static double[][] Matrix(int rows, int columns, Func<int, int, double> entry)
    {
        double[][] matrix = new double[rows][];
        for (int i = 0; i < rows; i++)
        {
            matrix[i] = new double[columns];
            for (int j = 0; j < columns; j++)
                matrix[i][j] = entry(i, j);
        }

        return matrix;
    }

    /// <summary>The symmetric matrix whose lower triangle is that of a square one, given row by row.</summary>
    public static double[][] Symmetric(double[] entries, int size) =>
        Matrix(size, size, (i, j) => entries[Math.Max(i, j) * size + Math.Min(i, j)]);

    public static double[][] Transpose(double[][] a) => Matrix(a.Length == 0 ? 0 : a[0].Length, a.Length, (i, j) => a[j][i]);

    public static double[] Multiply(double[][] a, double[] x)
    {
        double[] product = new double[a.Length];
        for (int i = 0; i < product.Length; i++)
            product[i] = Dot(a[i], x);
        return product;
    }

    /// <summary>a b'.</summary>
    public static double[][] MultiplyTransposed(double[][] a, double[][] b) => Matrix(a.Length, b.Length, (i, j) => Dot(a[i], b[j]));

    /// <summary>a s a', for a symmetric s.</summary>
    public static double[][] Sandwich(double[][] a, double[][] s) => MultiplyTransposed(MultiplyTransposed(a, s), a);

    /// <summary>log |det a|.</summary>
    public static double LogDeterminant(double[][] a)
    {
        double sum = 0;
        for (int i = 0; i < a.Length; i++)
        {
            if (a[i].AsSpan(0, i).ContainsAnyExcept(0))
                return LogDeterminant(Triangular(a));
            sum += Math.Log(Math.Abs(a[i][i]));
        }

        return sum;
    }

    /// <summary>The eigenvalues of a symmetric matrix in rising order, and its eigenvectors as rows.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static (double[] Values, double[][] Vectors) Eigen(double[][] symmetric)
    {
        var evd = Matrix<double>.Build.DenseOfRowArrays(symmetric).Evd(Symmetricity.Symmetric);
        return ([.. evd.EigenValues.Select(value => value.Real)], evd.EigenVectors.ToColumnArrays());
    }

    /// <summary>The symmetric matrix with the same eigenvectors, and each eigenvalue replaced by the function's value.</summary>
    public static double[][] MapEigenvalues(double[][] symmetric, Func<double, double> map)
    {
        (double[] values, double[][] vectors) = Eigen(symmetric);
        double[][] columns = Transpose(vectors);
        return MultiplyTransposed(Matrix(values.Length, values.Length, (i, k) => columns[i][k] * map(values[k])), columns);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static double[][] Triangular(double[][] a) => Matrix<double>.Build.DenseOfRowArrays(a).LU().U.ToRowArrays();
}
