using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Units;

/// <summary>
/// The units that one thread works on, visited as <c>for (u = First; u &lt; End; u += Step)</c>: many vectors of them on the CPU, and a
/// single one on a device.
/// </summary>
internal interface IUnits<T>
{
    long First { get; }

    long End { get; }

    long Step { get; }

    T Load(long at);

    void Store(long at, T value);
}

/// <summary>
/// Where one small matrix for each unit lies. Entry (i, j) of unit u is at First + i RowStride + j ColumnStride + u UnitStep.
/// The last is 1, or 0 for a matrix that all units share.
/// </summary>
internal readonly record struct Entries(long First, long RowStride, long ColumnStride, long UnitStep)
{
    [MethodImpl(Hot.Inline)]
    public long At(int row, int column) => First + row * RowStride + column * ColumnStride;
}

/// <summary>What a <see cref="UnitOperation"/> does to its target.</summary>
internal enum UnitOperator
{
    /// <summary>Sets every entry to Shift.</summary>
    Fill,

    /// <summary>Sets it to Scale × Left + Shift.</summary>
    Copy,

    /// <summary>Adds Scale × Left.</summary>
    Add,

    /// <summary>Sets it to the absolute values of Left.</summary>
    Absolute,

    /// <summary>Sets it to Scale × Left × Right.</summary>
    Product,

    /// <summary>Adds Scale × Left × Right.</summary>
    AddProduct,

    /// <summary>Sets it from zeros to R⁻¹, where R R' = I + Left and R is lower triangular. No pivot is taken below Shift.</summary>
    InverseFactor,

    /// <summary>The moves between a device's buffers; see <see cref="Device.UnitProgram"/>.</summary>
    FromParent, FromWork, ToWork, ClearWork, FromKept, ToKept,
}

/// <summary>
/// One step of matrix algebra for all units of a level. The CPU runs each step as it is asked for. A device is sent a list of them, and
/// each of its threads runs the whole list for one unit.
/// </summary>
internal readonly record struct UnitOperation
{
    public UnitOperator Operator { get; init; }

    public Entries Target { get; init; }

    public int Rows { get; init; }

    public Entries Left { get; init; }

    /// <summary>The columns of Left in a product; at least one.</summary>
    public int Inner { get; init; }

    public Entries Right { get; init; }

    public int Columns { get; init; }

    public double Scale { get; init; }

    public double Shift { get; init; }

    /// <summary>The number of units.</summary>
    public long Units { get; init; }

    [MethodImpl(Hot.Loop)]
    public void Run<T, TUnits>(TUnits units) where T : struct, ILane<T> where TUnits : struct, IUnits<T>
    {
        if (Operator == UnitOperator.InverseFactor)
        {
            for (long u = units.First; u < units.End; u += units.Step)
                InverseFactor<T, TUnits>(units, u);
            return;
        }

        for (int i = 0; i < Rows; i++)
        {
            for (int j = 0; j < Columns; j++)
            {
                if (Operator >= UnitOperator.Product)
                    Multiply<T, TUnits>(units, i, j);
                else
                    Combine<T, TUnits>(units, Target.At(i, j), Left.At(i, j));
            }
        }
    }

    [MethodImpl(Hot.Inline)]
    private void Combine<T, TUnits>(TUnits units, long target, long left) where T : struct, ILane<T> where TUnits : struct, IUnits<T>
    {
        T scale = Scale, shift = Shift;
        long step = Left.UnitStep;
        if (Operator == UnitOperator.Fill)
        {
            for (long u = units.First; u < units.End; u += units.Step)
                units.Store(target + u, shift);
        }
        else if (Operator == UnitOperator.Copy)
        {
            for (long u = units.First; u < units.End; u += units.Step)
                units.Store(target + u, T.Fma(scale, units.Load(left + u * step), shift));
        }
        else if (Operator == UnitOperator.Add)
        {
            for (long u = units.First; u < units.End; u += units.Step)
                units.Store(target + u, T.Fma(scale, units.Load(left + u * step), units.Load(target + u)));
        }
        else
        {
            for (long u = units.First; u < units.End; u += units.Step)
                units.Store(target + u, LaneMath.Abs(units.Load(left + u * step)));
        }
    }

    /// <summary>One entry of a product. Two terms at a time halve the stores.</summary>
    [MethodImpl(Hot.Inline)]
    private void Multiply<T, TUnits>(TUnits units, int i, int j) where T : struct, ILane<T> where TUnits : struct, IUnits<T>
    {
        T scale = Scale;
        long target = Target.At(i, j), leftStep = Left.UnitStep, rightStep = Right.UnitStep;
        long nextLeft = Left.ColumnStride, nextRight = Right.RowStride;
        for (int k = 0; k < Inner; k += 2)
        {
            bool adds = k > 0 || Operator == UnitOperator.AddProduct, pair = k + 1 < Inner;
            long left = Left.At(i, k), right = Right.At(k, j);
            for (long u = units.First; u < units.End; u += units.Step)
            {
                long a = left + u * leftStep, b = right + u * rightStep;
                T term = units.Load(a) * units.Load(b);
                if (pair)
                    term = T.Fma(units.Load(a + nextLeft), units.Load(b + nextRight), term);
                if (adds)
                    units.Store(target + u, T.Fma(scale, term, units.Load(target + u)));
                else
                    units.Store(target + u, scale * term);
            }
        }
    }

    [MethodImpl(Hot.Inline)]
    private void InverseFactor<T, TUnits>(TUnits units, long u) where T : struct, ILane<T> where TUnits : struct, IUnits<T>
    {
        for (int i = 0; i < Rows; i++)
        {
            // Row i of R is R⁻¹ times the matrix's column i, and row i of R⁻¹ follows from the rows above it.
            T pivot = 1 + units.Load(Left.At(i, i) + u);
            for (int j = 0; j < i; j++)
            {
                T r = 0;
                for (int k = 0; k <= j; k++)
                    r += units.Load(Target.At(j, k) + u) * units.Load(Left.At(i, k) + u);
                pivot -= r * r;
                for (int k = 0; k <= j; k++)
                    units.Store(Target.At(i, k) + u, units.Load(Target.At(i, k) + u) - r * units.Load(Target.At(j, k) + u));
            }

            T inverse = 1 / T.Sqrt(T.Max(Shift, pivot));
            for (int k = 0; k < i; k++)
                units.Store(Target.At(i, k) + u, units.Load(Target.At(i, k) + u) * inverse);
            units.Store(Target.At(i, i) + u, inverse);
        }
    }
}
