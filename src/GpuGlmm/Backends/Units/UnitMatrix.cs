using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Units;

namespace GpuGlmm.Backends;

/// <summary>
/// One small matrix for each unit of a level. An entry is a plane that runs over the units, so matrix algebra of any size is SIMD
/// across units on the CPU, and has a thread for each unit on a device. This is a view: blocks and transposes share its memory.
/// A device only queues the operations. The members that return numbers wait for it, so they are the ones to use sparingly.
/// </summary>
/// <param name="units">The units; or null for one matrix that all units share, with each entry stored 8 times.</param>
/// <param name="first">The place of entry (0, 0) of the first unit.</param>
/// <param name="rows">Rows.</param>
/// <param name="columns">Columns.</param>
/// <param name="rowStride">The distance between rows.</param>
/// <param name="columnStride">The distance between columns.</param>
internal readonly unsafe struct UnitMatrix(UnitSet? units, long first, int rows, int columns, long rowStride, long columnStride)
{
    public UnitSet? Units => units;

    public int Rows { get; } = rows;

    public int Columns { get; } = columns;

    /// <summary>The transpose.</summary>
    public UnitMatrix T => new(units, first, Columns, Rows, columnStride, rowStride);

    /// <summary>A whole matrix's entries, row by row, for a transfer.</summary>
    public UnitMatrix Planes => Flat;

    /// <summary>A whole matrix's place, for a kernel that <see cref="UnitSet.Run"/> runs.</summary>
    public long Offset => first;

    public Entries Entries
    {
        [MethodImpl(Hot.Inline)]
        get => new(first, rowStride, columnStride, units is null ? 0 : 1);
    }

    /// <summary>The plane of one entry, for a matrix in a <see cref="HostArena"/>.</summary>
    public double* this[int row, int column]
    {
        [MethodImpl(Hot.Inline)]
        get => HostArena.Pointer(Entries.At(row, column));
    }

    public UnitMatrix this[Range rows, Range columns]
    {
        [MethodImpl(Hot.Loop)]
        get
        {
            (int row, int height) = rows.GetOffsetAndLength(Rows);
            (int column, int width) = columns.GetOffsetAndLength(Columns);
            return new UnitMatrix(units, Entries.At(row, column), height, width, rowStride, columnStride);
        }
    }

    /// <summary>The diagonal, as a column.</summary>
    public UnitMatrix Diagonal => new(units, first, Rows, 1, rowStride + columnStride, columnStride);

    /// <summary>A whole matrix's entries, row by row, as one column.</summary>
    public UnitMatrix Flat => Reshape(Rows * Columns, 1);

    /// <summary>One entry of each of the first units. A device has to send them, so this is for results and not for algebra.</summary>
    [MethodImpl(Hot.Inline)]
    public ReadOnlySpan<double> Entry(int row, int column, int count) => units!.Arena.Read(Entries.At(row, column), count);

    public UnitMatrix Reshape(int height, int width) => new(units, first, height, width, width * columnStride, columnStride);

    /// <summary>this += scale × other.</summary>
    public void Add(in UnitMatrix other, double scale = 1) => Apply(UnitOperator.Add, other, other, scale, 0);

    /// <summary>this = scale × other.</summary>
    public void Set(in UnitMatrix other, double scale = 1) => Apply(UnitOperator.Copy, other, other, scale, 0);

    /// <summary>Sets each entry to the absolute value of the other's.</summary>
    public void SetAbsolute(in UnitMatrix other) => Apply(UnitOperator.Absolute, other, other, 1, 0);

    public void Fill(double value) => Apply(UnitOperator.Fill, this, this, 0, value);

    public void Scale(double factor) => Set(this, factor);

    /// <summary>this += multiple × I.</summary>
    public void AddIdentity(double multiple = 1) => Diagonal.Apply(UnitOperator.Copy, Diagonal, this, 1, multiple);

    public void ClearBelowDiagonal()
    {
        for (int i = 1; i < Rows; i++)
            this[i..(i + 1), ..i].Fill(0);
    }

    /// <summary>this += scale × left × right.</summary>
    public void AddProduct(in UnitMatrix left, in UnitMatrix right, double scale = 1) =>
        Apply(UnitOperator.AddProduct, left, right, scale, 0);

    /// <summary>this = scale × left × right.</summary>
    public void SetProduct(in UnitMatrix left, in UnitMatrix right, double scale = 1) =>
        Apply(left.Columns > 0 ? UnitOperator.Product : UnitOperator.Fill, left, right, scale, 0);

    /// <summary>
    /// Sets this matrix of zeros to R⁻¹, where R R' = I + curvature and R is lower triangular. A pivot is raised to
    /// <paramref name="leastPivot"/> if it is below it. Under a positive semidefinite curvature, none is below 1 but by rounding.
    /// </summary>
    public void SetInverseFactor(in UnitMatrix curvature, double leastPivot = 1) =>
        Apply(UnitOperator.InverseFactor, curvature, curvature, 0, leastPivot);

    /// <summary>The largest absolute entry of each row over all units, or NaN if there is one.</summary>
    public double[] LargestByRow()
    {
        double[] largest = new double[Rows];
        if (Rows > 0)
            units!.Arena.Largest(this, largest);
        return largest;
    }

    /// <summary>The largest absolute entry over all units, or NaN if there is one.</summary>
    public double Largest() => LargestByRow().Aggregate(0.0, Math.Max);

    [MethodImpl(Hot.Loop)]
    private void Apply(UnitOperator kind, in UnitMatrix left, in UnitMatrix right, double scale, double shift)
    {
        if (Rows == 0 || Columns == 0)
            return;
        units!.Arena.Apply(units, new UnitOperation
        {
            Operator = kind,
            Target = Entries,
            Left = left.Entries,
            Right = right.Entries,
            Rows = Rows,
            Columns = Columns,
            Inner = left.Columns,
            Scale = scale,
            Shift = shift,
            Units = units.Count,
        });
    }
}
