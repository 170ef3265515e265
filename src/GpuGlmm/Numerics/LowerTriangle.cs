using System.Numerics;
using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Numerics;

/// <summary>
/// The lower triangle of a symmetric matrix with thousands of rows, or the Cholesky factor L that has replaced it. Unlike a
/// <see cref="Cholesky"/>, it keeps no copy of the matrix and little of the upper triangle.
/// </summary>
internal sealed class LowerTriangle(double[][] rows)
{
    /// <summary>A matrix of zeros.</summary>
    public LowerTriangle(int size)
        : this([.. Enumerable.Range(0, size).Select(i => Dense.Row(Math.Min((i / Blocked.Width + 1) * Blocked.Width, size)))])
    {
    }

    public int Size => rows.Length;

    /// <summary>A row as far as the diagonal.</summary>
    [MethodImpl(Hot.Inline)]
    public Span<double> Row(int i) => rows[i].AsSpan(0, i + 1);

    /// <summary>An entry on either side of the diagonal.</summary>
    public double this[int i, int j] => Row(Math.Max(i, j))[Math.Min(i, j)];

    /// <summary>Replaces the matrix by its factor, or returns false if it is not positive definite to working precision.</summary>
    public bool Factor(CancellationToken cancellation = default)
    {
        double[] diagonal = [.. rows.Select((row, i) => row[i])];
        return Blocked.Factor(rows, (i, pivot) =>
        {
            cancellation.ThrowIfCancellationRequested();
            return Cholesky.IsPivot(pivot, diagonal[i]);
        });
    }

    /// <summary>Replaces b by L⁻¹ b, for the leading block of b's size.</summary>
    public void Forward(Span<double> b)
    {
        for (int i = 0; i < b.Length; i++)
            b[i] = (b[i] - Dense.Dot(b[..i], Row(i))) / Row(i)[i];
    }

    /// <summary>Replaces b by L⁻ᵀ b, for the leading block of b's size.</summary>
    [MethodImpl(Hot.Loop)]
    public void Backward(Span<double> b)
    {
        for (int i = b.Length - 1; i >= 0; i--)
        {
            ReadOnlySpan<double> row = Row(i);
            double solved = b[i] /= row[i];
            int j = 0;
            for (; j + Vector<double>.Count <= i; j += Vector<double>.Count)
                (new Vector<double>(b[j..]) - new Vector<double>(row[j..]) * solved).CopyTo(b[j..]);
            for (; j < i; j++)
                b[j] -= row[j] * solved;
        }
    }

    /// <summary>(L L')⁻¹ b, for the leading block of b's size.</summary>
    public double[] Solve(ReadOnlySpan<double> b)
    {
        double[] x = [.. b];
        Forward(x);
        Backward(x);
        return x;
    }

    /// <summary>The log determinant of a leading block of L L'.</summary>
    public double LogDeterminant(int count) => 2 * Enumerable.Range(0, count).Sum(i => Math.Log(Row(i)[i]));

    /// <summary>The inverse of a leading block of L L'.</summary>
    public LowerTriangle Inverse(int count) => new(Blocked.Inverse(rows[..count]));

    [MethodImpl(Hot.Loop)]
    public void Scale(double factor)
    {
        for (int i = 0; i < Size; i++)
        {
            foreach (ref double entry in Row(i))
                entry *= factor;
        }
    }
}
