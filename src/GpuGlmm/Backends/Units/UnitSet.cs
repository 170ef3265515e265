using System.Numerics;
using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Backends;

/// <summary>
/// The units of one level of a batch: makes their matrices, moves numbers between them and their parents, and sums over them.
/// A unit's numbers are those of one copy of it. Level weights enter here alone, when numbers go to a parent or into a total.
/// </summary>
internal sealed unsafe class UnitSet(Arena arena, BatchLevel level)
{
    private readonly int lanes = (int)BatchLayout.Pad(level.Count);
    private readonly long stride = BatchLayout.Stagger(level.Count);

    public BatchLevel Level => level;

    public int Count => level.Count;

    public static UnitSet[] Of(Arena arena, Batch batch)
    {
        var sets = new UnitSet[batch.Levels.Length];
        for (int l = 0; l < sets.Length; l++)
            sets[l] = new UnitSet(arena, batch.Levels[l]);
        return sets;
    }

    /// <summary>One matrix for all units of any level, from its entries row by row.</summary>
    public static UnitMatrix Shared(Arena arena, ReadOnlySpan<double> entries, int rows, int columns)
    {
        const int Width = VectorDriver.MaxWidth;
        double* first = arena.Take(entries.Length * Width);
        for (int e = 0; e < entries.Length; e++)
            new Span<double>(first + e * Width, Width).Fill(entries[e]);
        return new UnitMatrix(first, rows, columns, columns * Width, Width, 0);
    }

    [MethodImpl(Hot.Loop)]
    public UnitMatrix Zeros(int rows, int columns)
    {
        long length = rows * stride * columns;
        double* first = arena.Take(length);
        System.Runtime.InteropServices.NativeMemory.Clear(first, (nuint)length * sizeof(double));
        return new UnitMatrix(first, rows, columns, columns * stride, stride, lanes);
    }

    public UnitMatrix Copy(in UnitMatrix source, double scale = 1)
    {
        UnitMatrix copy = Zeros(source.Rows, source.Columns);
        copy.Add(source, scale);
        return copy;
    }

    public UnitMatrix Product(in UnitMatrix left, in UnitMatrix right, double scale = 1)
    {
        UnitMatrix product = Zeros(left.Rows, right.Columns);
        product.AddProduct(left, right, scale);
        return product;
    }

    /// <summary>The length of the memory that a matrix for each of these units takes.</summary>
    public int Length(int rows, int columns) => checked((int)(rows * stride * columns));

    /// <summary>The matrices that lie in some memory that does not move.</summary>
    public UnitMatrix In(Span<double> memory, int rows, int columns)
    {
        fixed (double* first = memory)
            return new UnitMatrix(first, rows, columns, columns * stride, stride, lanes);
    }

    /// <summary>A 1 × 1 matrix for each unit.</summary>
    public UnitMatrix Scalars(ReadOnlySpan<double> values)
    {
        UnitMatrix scalars = Zeros(1, 1);
        values.CopyTo(scalars.Entry(0, 0, Count));
        return scalars;
    }

    /// <summary>Each unit's matrix times its own scalar.</summary>
    public UnitMatrix Scaled(in UnitMatrix source, in UnitMatrix scalars) =>
        Product(Copy(source).Flat, scalars).Reshape(source.Rows, source.Columns);

    /// <summary>Gives each unit a copy of its parent's matrix.</summary>
    public UnitMatrix FromParent(in UnitMatrix parent)
    {
        UnitMatrix copy = Zeros(parent.Rows, parent.Columns);
        FromParent(parent, copy);
        return copy;
    }

    [MethodImpl(Hot.Loop)]
    public void FromParent(in UnitMatrix parent, in UnitMatrix target)
    {
        int[] parents = level.Parent!;
        for (int i = 0; i < parent.Rows; i++)
        {
            for (int j = 0; j < parent.Columns; j++)
            {
                double* from = parent[i, j], to = target[i, j];
                for (int u = 0; u < parents.Length; u++)
                    to[u] = from[parents[u]];
            }
        }
    }

    /// <summary>Adds each unit's matrix, times its weight, to its parent's.</summary>
    [MethodImpl(Hot.Loop)]
    public void AddToParent(in UnitMatrix source, in UnitMatrix parent)
    {
        int[] parents = level.Parent!;
        double[]? weights = level.Weight;
        for (int i = 0; i < parent.Rows; i++)
        {
            for (int j = 0; j < parent.Columns; j++)
            {
                double* from = source[i, j], to = parent[i, j];
                for (int u = 0; u < parents.Length; u++)
                    to[parents[u]] += weights is null ? from[u] : weights[u] * from[u];
            }
        }
    }

    /// <summary>Each unit's mass as a 1 × 1 matrix, with zeros in the padding.</summary>
    public UnitMatrix Mass()
    {
        UnitMatrix mass = Zeros(1, 1);
        var plane = new Span<double>(mass[0, 0], Count);
        if (level.Mass is null)
            plane.Fill(1);
        else
            level.Mass.CopyTo(plane);
        return mass;
    }

    /// <summary>Adds the sum over units of mass × matrix to <paramref name="sums"/>, row by row.</summary>
    public void Total(in UnitMatrix source, Span<double> sums) => Dot(source.Flat, Mass(), sums, 1);

    /// <summary>Adds the sum over units of scale × mass × left × right' to <paramref name="sums"/>, row by row.</summary>
    public void TotalProduct(in UnitMatrix left, in UnitMatrix right, Span<double> sums, double scale = 1)
    {
        UnitMatrix mass = Mass();
        for (int k = 0; k < left.Columns; k++)
            Dot(left[.., k..(k + 1)], Product(right[.., k..(k + 1)], mass), sums, scale);
    }

    /// <summary>Runs a pass that reads no rows over these units' matrices.</summary>
    public void Run<TKernel>(TKernel kernel) where TKernel : unmanaged, IKernel =>
        VectorDriver.Run(kernel, null, null, new Tiling(VectorDriver.MaxWidth, stride), lanes);

    [MethodImpl(Hot.Loop)]
    private void Dot(in UnitMatrix left, in UnitMatrix right, Span<double> sums, double scale)
    {
        for (int i = 0; i < left.Rows; i++)
        {
            for (int j = 0; j < right.Rows; j++)
            {
                double* a = left[i, 0], b = right[j, 0];
                Vector<double> sum = default;
                for (int u = 0; u < lanes; u += Vector<double>.Count)
                    sum += Vector.Load(a + u) * Vector.Load(b + u);
                sums[i * right.Rows + j] += scale * Vector.Sum(sum);
            }
        }
    }
}
