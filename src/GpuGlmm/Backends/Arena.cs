using GpuGlmm.Kernels.Operations;
using GpuGlmm.Kernels.Units;

namespace GpuGlmm.Backends;

/// <summary>
/// A worker's scratch memory, handed out as a stack. The units' matrices lie in it, wherever the worker's rows lie: on the host, or on a
/// device. <see cref="UnitSet"/> and <see cref="UnitMatrix"/> describe what the operations here do, and are the way to call them.
/// </summary>
internal abstract unsafe class Arena : IDisposable
{
    /// <summary>The top of the stack. Setting it to an earlier value frees all that was taken since.</summary>
    public abstract (int Block, long Used) Top { get; set; }

    /// <summary>Scratch on the host.</summary>
    public abstract double* Take(long length);

    /// <inheritdoc cref="Take"/>
    public Span<double> TakeSpan(int length) => new(Take(length), length);

    /// <summary>Memory for units, as a place that is counted in doubles.</summary>
    public abstract long TakePlanes(long length);

    public abstract void Write(ReadOnlySpan<double> values, long place);

    /// <summary>Copies a table to where the kernels over units can read it, and returns its place.</summary>
    public long Put(ReadOnlySpan<double> table)
    {
        long place = TakePlanes(table.Length);
        Write(table, place);
        return place;
    }

    /// <summary>The numbers at a place, which are good until the next operation.</summary>
    public abstract ReadOnlySpan<double> Read(long place, int count);

    public abstract void Apply(UnitSet units, in UnitOperation operation);

    public abstract void Run<TKernel>(UnitSet units, TKernel kernel) where TKernel : unmanaged, IKernel;

    public abstract void FromParent(UnitSet units, in UnitMatrix parent, in UnitMatrix target);

    public abstract void ToParent(UnitSet units, in UnitMatrix source, in UnitMatrix parent, bool largest);

    public abstract UnitMatrix Mass(UnitSet units);

    public abstract void Total(UnitSet units, in UnitMatrix source, Span<double> sums);

    public abstract void TotalProduct(UnitSet units, in UnitMatrix left, in UnitMatrix right, Span<double> sums, double scale);

    /// <inheritdoc cref="LowerProducts.Add"/>
    public abstract void TotalLowerProduct(in UnitMatrix a, in UnitMatrix b, int units, Span<double> sums, double scale);

    public abstract void Largest(in UnitMatrix source, Span<double> byRow);

    public abstract UnitMatrix? Kept(UnitSet units, BatchCache cache, int batch, int rows, int columns);

    public abstract void Keep(UnitSet units, BatchCache cache, int batch, in UnitMatrix matrix);

    public abstract void Dispose();
}
