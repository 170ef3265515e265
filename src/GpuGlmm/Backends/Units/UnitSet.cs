using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Backends;

/// <summary>
/// The units of one level of a batch: makes their matrices, moves numbers between them and their parents, and sums over them.
/// A unit's numbers are those of one copy of it. Level weights enter here alone, when numbers go to a parent or into a total.
/// </summary>
internal sealed class UnitSet(Arena arena, BatchLevel level)
{
    public Arena Arena => arena;

    public BatchLevel Level => level;

    public int Count { get; } = level.Count;

    /// <summary>The units, padded to whole vectors.</summary>
    public int Lanes { get; } = (int)BatchLayout.Pad(level.Count);

    /// <summary>The distance between the planes of a whole matrix.</summary>
    public long Stride { get; } = BatchLayout.Stagger(level.Count);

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
        const int Width = VectorDriver.MaxWidth, Piece = 32;
        long first = arena.TakePlanes((long)entries.Length * Width);
        Span<double> copies = stackalloc double[Piece * Width];
        for (int start = 0; start < entries.Length; start += Piece)
        {
            int count = Math.Min(Piece, entries.Length - start);
            for (int e = 0; e < count; e++)
                copies.Slice(e * Width, Width).Fill(entries[start + e]);
            arena.Write(copies[..(count * Width)], first + (long)start * Width);
        }

        return new UnitMatrix(null, first, rows, columns, columns * Width, Width);
    }

    [MethodImpl(Hot.Loop)]
    public UnitMatrix Zeros(int rows, int columns)
    {
        UnitMatrix zeros = Unset(rows, columns);
        zeros.Fill(0);
        return zeros;
    }

    /// <summary>Matrices whose entries must all be set before they are read.</summary>
    [MethodImpl(Hot.Loop)]
    public UnitMatrix Unset(int rows, int columns) => At(arena.TakePlanes(rows * Stride * columns), rows, columns);

    public UnitMatrix Copy(in UnitMatrix source, double scale = 1)
    {
        UnitMatrix copy = Unset(source.Rows, source.Columns);
        copy.Set(source, scale);
        return copy;
    }

    public UnitMatrix Product(in UnitMatrix left, in UnitMatrix right, double scale = 1)
    {
        UnitMatrix product = Unset(left.Rows, right.Columns);
        product.SetProduct(left, right, scale);
        return product;
    }

    /// <summary>The length of the memory that a matrix for each of these units takes.</summary>
    public int Length(int rows, int columns) => checked((int)(rows * Stride * columns));

    /// <summary>The matrices that lie at a place in the arena.</summary>
    [MethodImpl(Hot.Inline)]
    public UnitMatrix At(long place, int rows, int columns) => new(this, place, rows, columns, columns * Stride, Stride);

    /// <summary>Keeps the matrices for a later pass, on the device if there is room.</summary>
    public void Keep(BatchCache cache, int batch, in UnitMatrix matrix) => arena.Keep(this, cache, batch, matrix);

    /// <summary>What was last kept of these units, to be read only; or null if there is nothing of that size.</summary>
    public UnitMatrix? Kept(BatchCache cache, int batch, int rows, int columns) => arena.Kept(this, cache, batch, rows, columns);

    /// <summary>A 1 × 1 matrix for each unit, from the host's numbers.</summary>
    public UnitMatrix Scalars(ReadOnlySpan<double> values)
    {
        UnitMatrix scalars = Unset(1, 1);
        arena.Write(values, scalars.Offset);
        arena.Write(new double[Lanes - values.Length], scalars.Offset + values.Length);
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

    public void FromParent(in UnitMatrix parent, in UnitMatrix target) => arena.FromParent(this, parent, target);

    /// <summary>Adds each unit's matrix, times its weight, to its parent's.</summary>
    public void AddToParent(in UnitMatrix source, in UnitMatrix parent) => arena.ToParent(this, source, parent, largest: false);

    /// <summary>Raises each entry of a parent's matrix to the largest absolute value among its children.</summary>
    public void LargestToParent(in UnitMatrix source, in UnitMatrix parent) => arena.ToParent(this, source, parent, largest: true);

    /// <summary>Each unit's mass as a 1 × 1 matrix, with zeros in the padding.</summary>
    public UnitMatrix Mass() => arena.Mass(this);

    /// <summary>Adds the sum over units of mass × a whole matrix to <paramref name="sums"/>, row by row.</summary>
    public void Total(in UnitMatrix source, Span<double> sums) => arena.Total(this, source, sums);

    /// <summary>Adds the sum over units of scale × mass × left × right' to <paramref name="sums"/>, row by row.</summary>
    public void TotalProduct(in UnitMatrix left, in UnitMatrix right, Span<double> sums, double scale = 1) =>
        arena.TotalProduct(this, left, right, sums, scale);

    /// <summary>Runs a kernel that reads no rows over these units. Its unit planes are the offsets of whole matrices.</summary>
    public void Run<TKernel>(TKernel kernel) where TKernel : unmanaged, IKernel => arena.Run(this, kernel);
}
