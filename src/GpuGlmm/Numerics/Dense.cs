using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using MathNet.Numerics.LinearAlgebra;
using Lanes = System.Numerics.Vector<double>;

namespace GpuGlmm.Numerics;

/// <summary>
/// Arithmetic on parameter-sized arrays. Starting Math.NET's matrix types takes longer than a small fit,
/// so they are used only for the decompositions that few fits need.
/// </summary>
internal static class Dense
{
    /// <summary>From this many entries a row belongs to a large matrix, which the collector should not copy about as it ages.</summary>
    private const int LongRow = 512;

    /// <summary>A product with fewer terms than this is not worth the compiling of the blocked loops.</summary>
    private const double ManyTerms = 1e6;

    /// <summary>x'y over the length of x. It is called for short blocks of long columns, so it can't wait for tiered compilation.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Dot(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        ReadOnlySpan<Lanes> left = MemoryMarshal.Cast<double, Lanes>(x), right = MemoryMarshal.Cast<double, Lanes>(y[..x.Length]);

        // Four sums hide the latency of an addition.
        Lanes a = default, b = default, c = default, d = default;
        int i = 0;
        for (; i + 3 < left.Length; i += 4)
        {
            a += left[i] * right[i];
            b += left[i + 1] * right[i + 1];
            c += left[i + 2] * right[i + 2];
            d += left[i + 3] * right[i + 3];
        }

        for (; i < left.Length; i++)
            a += left[i] * right[i];
        double sum = System.Numerics.Vector.Sum(a + b + (c + d));
        i *= Lanes.Count;
        for (; i < x.Length; i++)
            sum += x[i] * y[i];
        return sum;
    }

    /// <summary>x += scale × y, over the length of x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddTo(Span<double> x, ReadOnlySpan<double> y, double scale = 1)
    {
        int i = 0;
        for (; i + Lanes.Count <= x.Length; i += Lanes.Count)
            (new Lanes(x[i..]) + scale * new Lanes(y[i..])).CopyTo(x[i..]);
        for (; i < x.Length; i++)
            x[i] += scale * y[i];
    }

    /// <summary>x + scale × y.</summary>
    public static double[] Add(double[] x, double[] y, double scale = 1)
    {
        double[] sum = [.. x];
        AddTo(sum, y, scale);
        return sum;
    }

    public static double[] Scale(double[] x, double scale)
    {
        double[] product = Row(x.Length);
        AddTo(product, x, scale);
        return product;
    }

    /// <summary>A row of zeros for a matrix.</summary>
    public static double[] Row(int length) => length < LongRow ? new double[length] : Cleared(length, pinned: true);

    /// <summary>
    /// Zeros that have been written, for a long array that is to be added to. The system gives a fresh page that is first read a shared
    /// page of zeros, and to replace that at the first write it must interrupt every core.
    /// </summary>
    public static double[] Cleared(int length, bool pinned = false)
    {
        double[] zeros = GC.AllocateUninitializedArray<double>(length, pinned);
        Array.Clear(zeros);
        return zeros;
    }

    public static double[] Copy(ReadOnlySpan<double> row)
    {
        double[] copy = Row(row.Length);
        row.CopyTo(copy);
        return copy;
    }

    public static double[] Basis(int size, int index, double length = 1)
    {
        double[] basis = new double[size];
        basis[index] = length;
        return basis;
    }

    public static double[][] Zeros(int size) => Array.ConvertAll(new int[size], _ => Row(size));

    public static double[][] Identity(int size) => Matrix(size, size, static (i, j) => i == j ? 1 : 0);

    /// <summary>The matrix whose entry (i, j) is the function's value.</summary>
    public static double[][] Matrix(int rows, int columns, Func<int, int, double> entry)
    {
        double[][] matrix = new double[rows][];
        for (int i = 0; i < rows; i++)
        {
            matrix[i] = Row(columns);
            for (int j = 0; j < columns; j++)
                matrix[i][j] = entry(i, j);
        }

        return matrix;
    }

    /// <summary>The symmetric matrix whose lower triangle is that of a square one, given row by row.</summary>
    public static double[][] Symmetric(double[] entries, int size) =>
        Mirror([.. Enumerable.Range(0, size).Select(i => Copy(entries.AsSpan(i * size, size)))]);

    /// <summary>Copies a square matrix's lower triangle over its upper one, a few columns at a time for the cache's sake.</summary>
    public static double[][] Mirror(double[][] matrix)
    {
        const int Columns = 32;
        for (int first = 0; first < matrix.Length; first += Columns)
        {
            for (int i = first; i < matrix.Length; i++)
            {
                double[] row = matrix[i];
                for (int j = first; j < Math.Min(first + Columns, i); j++)
                    matrix[j][i] = row[j];
            }
        }

        return matrix;
    }

    public static double[][] Transpose(double[][] a) => Matrix(a.Length == 0 ? 0 : a[0].Length, a.Length, (i, j) => a[j][i]);

    public static double[] Multiply(double[][] a, double[] x)
    {
        double[] product = new double[a.Length];
        for (int i = 0; i < product.Length; i++)
            product[i] = Dot(a[i], x);
        return product;
    }

    /// <summary>a b'.</summary>
    public static double[][] MultiplyTransposed(double[][] a, double[][] b) => Product(a, b, symmetric: a == b);

    /// <summary>a s a', for a symmetric s.</summary>
    public static double[][] Sandwich(double[][] a, double[][] s) => Product(a, Product(a, s, symmetric: false), symmetric: true);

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

    private static double[][] Product(double[][] a, double[][] b, bool symmetric) =>
        a.Length > 0 && (double)a.Length * b.Length * a[0].Length > ManyTerms
            ? Blocked.MultiplyTransposed(a, b, symmetric)
            : Matrix(a.Length, b.Length, (i, j) => Dot(a[i], b[j]));
}
