using System.Numerics;
using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Backends;

/// <summary>
/// One small matrix for each unit of a level. An entry is a plane that runs over the units, so matrix algebra of any size is SIMD
/// across units. This is a view: blocks and transposes share its memory.
/// </summary>
/// <param name="first">Entry (0, 0) of the first unit.</param>
/// <param name="rows">Rows.</param>
/// <param name="columns">Columns.</param>
/// <param name="rowStride">The distance between rows.</param>
/// <param name="columnStride">The distance between columns.</param>
/// <param name="lanes">Units, padded to a multiple of 8; or zero for one matrix that all units share, with each entry stored 8
/// times.</param>
internal readonly unsafe struct UnitMatrix(double* first, int rows, int columns, long rowStride, long columnStride, int lanes)
{
    private readonly double* first = first;
    private readonly long rowStride = rowStride, columnStride = columnStride;
    private readonly int lanes = lanes;

    public int Rows { get; } = rows;

    public int Columns { get; } = columns;

    /// <summary>The transpose.</summary>
    public UnitMatrix T => new(first, Columns, Rows, columnStride, rowStride, lanes);

    /// <summary>A whole matrix's entries, row by row, for a transfer.</summary>
    public HostPlanes Planes => new(first, columnStride, Rows * Columns);

    /// <summary>A whole matrix's place for a pass that runs on the host, counted in doubles from address zero.</summary>
    public long Offset => (long)first / sizeof(double);

    /// <summary>The plane of one entry.</summary>
    public double* this[int row, int column]
    {
        [MethodImpl(Hot.Inline)]
        get => first + row * rowStride + column * columnStride;
    }

    public UnitMatrix this[Range rows, Range columns]
    {
        [MethodImpl(Hot.Loop)]
        get
        {
            (int row, int height) = rows.GetOffsetAndLength(Rows);
            (int column, int width) = columns.GetOffsetAndLength(Columns);
            return new UnitMatrix(this[row, column], height, width, rowStride, columnStride, lanes);
        }
    }

    /// <summary>The diagonal, as a column.</summary>
    public UnitMatrix Diagonal => new(first, Rows, 1, rowStride + columnStride, columnStride, lanes);

    /// <summary>A whole matrix's entries, row by row, as one column.</summary>
    public UnitMatrix Flat => Reshape(Rows * Columns, 1);

    /// <summary>One entry of each of the first units.</summary>
    [MethodImpl(Hot.Inline)]
    public Span<double> Entry(int row, int column, int units) => new(this[row, column], units);

    public UnitMatrix Reshape(int height, int width) => new(first, height, width, width * columnStride, columnStride, lanes);

    /// <summary>this += scale × other.</summary>
    [MethodImpl(Hot.Loop)]
    public void Add(in UnitMatrix other, double scale = 1)
    {
        long step = other.lanes == 0 ? 0 : 1;
        for (int i = 0; i < Rows; i++)
        {
            for (int j = 0; j < Columns; j++)
            {
                double* target = this[i, j], source = other[i, j];
                for (int u = 0; u < lanes; u += Vector<double>.Count)
                    (Vector.Load(target + u) + scale * Vector.Load(source + u * step)).Store(target + u);
            }
        }
    }

    public void Fill(double value) => ScaleAndShift(0, value);

    public void Scale(double factor) => ScaleAndShift(factor, 0);

    /// <summary>this += multiple × I.</summary>
    public void AddIdentity(double multiple = 1) => Diagonal.ScaleAndShift(1, multiple);

    public void ClearBelowDiagonal()
    {
        for (int i = 1; i < Rows; i++)
            this[i..(i + 1), ..i].Fill(0);
    }

    [MethodImpl(Hot.Loop)]
    private void ScaleAndShift(double scale, double shift)
    {
        for (int i = 0; i < Rows; i++)
        {
            for (int j = 0; j < Columns; j++)
            {
                double* target = this[i, j];
                for (int u = 0; u < lanes; u += Vector<double>.Count)
                    (scale * Vector.Load(target + u) + new Vector<double>(shift)).Store(target + u);
            }
        }
    }

    /// <summary>this += scale × left × right.</summary>
    [MethodImpl(Hot.Loop)]
    public void AddProduct(in UnitMatrix left, in UnitMatrix right, double scale = 1)
    {
        long leftStep = left.lanes == 0 ? 0 : 1, rightStep = right.lanes == 0 ? 0 : 1, count = lanes;
        var factor = new Vector<double>(scale);
        for (int i = 0; i < Rows; i++)
        {
            for (int j = 0; j < Columns; j++)
            {
                double* target = this[i, j];
                for (int k = 0; k < left.Columns; k++)
                {
                    double* a = left[i, k], b = right[k, j];
                    for (long u = 0; u < count; u += Vector<double>.Count)
                    {
                        Vector<double> product = Vector.Load(a + u * leftStep) * Vector.Load(b + u * rightStep);
                        Vector.MultiplyAddEstimate(product, factor, Vector.Load(target + u)).Store(target + u);
                    }
                }
            }
        }
    }

    /// <summary>
    /// Sets this matrix of zeros to R⁻¹, where R R' = I + curvature and R is lower triangular. A pivot is raised to
    /// <paramref name="leastPivot"/> if it is below it. Under a positive semidefinite curvature, none is below 1 but by rounding.
    /// </summary>
    [MethodImpl(Hot.Loop)]
    public void SetInverseFactor(in UnitMatrix curvature, double leastPivot = 1)
    {
        for (int u = 0; u < lanes; u += Vector<double>.Count)
        {
            for (int i = 0; i < Rows; i++)
            {
                // Row i of R is R⁻¹ times the matrix's column i, and row i of R⁻¹ follows from the rows above it.
                Vector<double> pivot = Vector<double>.One + Vector.Load(curvature[i, i] + u);
                for (int j = 0; j < i; j++)
                {
                    Vector<double> r = default;
                    for (int k = 0; k <= j; k++)
                        r += Vector.Load(this[j, k] + u) * Vector.Load(curvature[i, k] + u);
                    pivot -= r * r;
                    for (int k = 0; k <= j; k++)
                        (Vector.Load(this[i, k] + u) - r * Vector.Load(this[j, k] + u)).Store(this[i, k] + u);
                }

                Vector<double> inverse = Vector<double>.One / Vector.SquareRoot(Vector.MaxNative(new(leastPivot), pivot));
                for (int k = 0; k < i; k++)
                    (Vector.Load(this[i, k] + u) * inverse).Store(this[i, k] + u);
                inverse.Store(this[i, i] + u);
            }
        }
    }

    /// <summary>The largest absolute entry over all units, or NaN if there is one.</summary>
    [MethodImpl(Hot.Loop)]
    public double Largest()
    {
        Vector<double> largest = default, invalid = default;
        for (int i = 0; i < Rows; i++)
        {
            for (int j = 0; j < Columns; j++)
            {
                double* source = this[i, j];
                for (int u = 0; u < lanes; u += Vector<double>.Count)
                {
                    largest = Vector.MaxNative(largest, Vector.Abs(Vector.Load(source + u)));
                    invalid |= Vector.IsNaN(Vector.Load(source + u));
                }
            }
        }

        double result = Vector.Sum(invalid);
        for (int e = 0; e < Vector<double>.Count; e++)
            result = Math.Max(result, largest[e]);
        return result;
    }
}
