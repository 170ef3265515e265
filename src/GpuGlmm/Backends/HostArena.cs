using System.Numerics;
using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;
using GpuGlmm.Kernels.Units;

namespace GpuGlmm.Backends;

/// <summary>An <see cref="Arena"/> in host memory. After the first batches it allocates nothing.</summary>
/// <param name="allocate">Makes a buffer of a given length, where that must keep to a bound.</param>
internal sealed unsafe class HostArena(Func<long, AlignedBuffer>? allocate = null) : Arena
{
    private const long BlockLength = 1 << 17;

    private readonly List<AlignedBuffer> blocks = [];

    public override (int Block, long Used) Top { get; set; }

    /// <summary>The loop by which idle threads help with a large batch.</summary>
    public SharedLoop Loop { get; } = new();

    public static double* Pointer(long place) => (double*)(place * sizeof(double));

    public override double* Take(long length)
    {
        length = BatchLayout.Pad(length);
        (int block, long used) = Top;
        if (block < blocks.Count && used > 0 && used + length > blocks[block].Length)
            (block, used) = (block + 1, 0);
        if (block == blocks.Count)
        {
            blocks.Add(Allocate(Math.Max(length, BlockLength)));
        }
        else if (used + length > blocks[block].Length)
        {
            // A free block may have handed out an empty span, which is never read.
            blocks[block].Dispose();
            blocks[block] = Allocate(length + length / 4);
        }

        Top = (block, used + length);
        return blocks[block].Pointer + used;
    }

    /// <summary>Memory of the worker's that is not on the stack. The caller disposes of it.</summary>
    public AlignedBuffer Allocate(long length) => allocate?.Invoke(length) ?? Slabs.InHugePages(length);

    /// <summary>On the host, places are counted from address zero.</summary>
    public override long TakePlanes(long length) => (long)Take(length) / sizeof(double);

    public override void Write(ReadOnlySpan<double> values, long place) => values.CopyTo(new Span<double>(Pointer(place), values.Length));

    public override ReadOnlySpan<double> Read(long place, int count) => new(Pointer(place), count);

    [MethodImpl(Hot.Loop)]
    public override void Apply(UnitSet units, in UnitOperation operation) => Loop.OverLanes(units.Lanes, new Algebra(operation));

    public override void Run<TKernel>(UnitSet units, TKernel kernel) => Loop.OverLanes(
        units.Lanes, new KernelWork<TKernel>(kernel, null, null, new Tiling(VectorDriver.MaxWidth, units.Stride), VectorDriver.Width));

    public override void FromParent(UnitSet units, in UnitMatrix parent, in UnitMatrix target) =>
        Loop.OverLanes(units.Count, new CopyFromParents(units.Level.Parent!, parent, target));

    public override void ToParent(UnitSet units, in UnitMatrix source, in UnitMatrix parent, bool largest) =>
        Loop.OverPlanes(parent.Rows * parent.Columns, units.Count, new GatherChildren(units.Level, source, parent, largest));

    public override UnitMatrix Mass(UnitSet units)
    {
        UnitMatrix mass = units.Zeros(1, 1);
        var plane = new Span<double>(mass[0, 0], units.Count);
        if (units.Level.Mass is null)
            plane.Fill(1);
        else
            units.Level.Mass.CopyTo(plane);
        return mass;
    }

    public override void Total(UnitSet units, in UnitMatrix source, Span<double> sums) => Dot(units, source.Flat, Mass(units), sums, 1);

    public override void TotalProduct(UnitSet units, in UnitMatrix left, in UnitMatrix right, Span<double> sums, double scale)
    {
        UnitMatrix mass = Mass(units);
        for (int k = 0; k < left.Columns; k++)
            Dot(units, left[.., k..(k + 1)], units.Product(right[.., k..(k + 1)], mass), sums, scale);
    }

    public override void TotalLowerProduct(in UnitMatrix a, in UnitMatrix b, int units, Span<double> sums, double scale) =>
        LowerProducts.OnHost(a, b, units, sums, scale);

    public override void Largest(in UnitMatrix source, Span<double> byRow)
    {
        fixed (double* results = byRow)
            Loop.OverPlanes(source.Rows, source.Units!.Count, new LargestOfRows(source, results));
    }

    public override UnitMatrix? Kept(UnitSet units, BatchCache cache, int batch, int rows, int columns)
    {
        Span<double> kept = cache.Find(batch, units.Level, units.Length(rows, columns), this);
        fixed (double* first = kept)
            return kept.IsEmpty ? null : units.At((long)first / sizeof(double), rows, columns);
    }

    public override void Keep(UnitSet units, BatchCache cache, int batch, in UnitMatrix matrix)
    {
        (int, long) top = Top;
        Span<double> values = TakeSpan(units.Length(matrix.Rows, matrix.Columns) + BatchCache.SignatureLength);
        values.Clear();
        fixed (double* first = values)
            units.At((long)first / sizeof(double), matrix.Rows, matrix.Columns).Add(matrix);
        cache.Keep(batch, units.Level, values);
        Top = top;
    }

    public override void Dispose() => blocks.ForEach(block => block.Dispose());

    private void Dot(UnitSet units, in UnitMatrix left, in UnitMatrix right, Span<double> sums, double scale)
    {
        fixed (double* results = sums[..(left.Rows * right.Rows)])
            Loop.OverPlanes(left.Rows, units.Count, new DotProducts(left, right, units.Lanes, results, scale));
    }

    private readonly struct Algebra(UnitOperation operation) : IRangeWork
    {
        private readonly UnitOperation operation = operation;

        [MethodImpl(Hot.Inline)]
        public void Run(int first, int end) => VectorDriver.Apply(operation, first, end);
    }

    private readonly struct CopyFromParents(int[] parents, UnitMatrix parent, UnitMatrix target) : IRangeWork
    {
        [MethodImpl(Hot.Loop)]
        public void Run(int first, int end)
        {
            ReadOnlySpan<int> some = parents.AsSpan(first..end);
            for (int i = 0; i < parent.Rows; i++)
            {
                for (int j = 0; j < parent.Columns; j++)
                {
                    double* from = parent[i, j], to = target[i, j] + first;
                    for (int u = 0; u < some.Length; u++)
                        to[u] = from[some[u]];
                }
            }
        }
    }

    private readonly struct GatherChildren(BatchLevel level, UnitMatrix source, UnitMatrix parent, bool largest) : IRangeWork
    {
        [MethodImpl(Hot.Loop)]
        public void Run(int first, int end)
        {
            int[] parents = level.Parent!;
            double[]? weights = level.Weight;
            for (int entry = first; entry < end; entry++)
            {
                (int i, int j) = Math.DivRem(entry, parent.Columns);
                double* from = source[i, j], to = parent[i, j];
                if (largest)
                {
                    for (int u = 0; u < parents.Length; u++)
                        to[parents[u]] = Math.Max(to[parents[u]], Math.Abs(from[u]));
                    continue;
                }

                for (int u = 0; u < parents.Length; u++)
                    to[parents[u]] += weights is null ? from[u] : weights[u] * from[u];
            }
        }
    }

    private readonly struct DotProducts(UnitMatrix left, UnitMatrix right, int lanes, double* sums, double scale) : IRangeWork
    {
        [MethodImpl(Hot.Loop)]
        public void Run(int first, int end)
        {
            for (int i = first; i < end; i++)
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

    private readonly struct LargestOfRows(UnitMatrix source, double* results) : IRangeWork
    {
        [MethodImpl(Hot.Loop)]
        public void Run(int first, int end)
        {
            for (int i = first, lanes = source.Units!.Lanes; i < end; i++)
            {
                Vector<double> largest = default, invalid = default;
                for (int j = 0; j < source.Columns; j++)
                {
                    double* plane = source[i, j];
                    for (int u = 0; u < lanes; u += Vector<double>.Count)
                    {
                        largest = Vector.MaxNative(largest, Vector.Abs(Vector.Load(plane + u)));
                        invalid |= Vector.IsNaN(Vector.Load(plane + u));
                    }
                }

                double result = Vector.Sum(invalid);
                for (int e = 0; e < Vector<double>.Count; e++)
                    result = Math.Max(result, largest[e]);
                results[i] = result;
            }
        }
    }
}

/// <summary>A kernel with the memory that it runs on.</summary>
internal readonly unsafe struct KernelWork<TKernel>(
    TKernel kernel, double* data, double* work, Tiling tiling, long tileStep, Prefetch ahead = default) : IRangeWork
    where TKernel : unmanaged, IKernel
{
    [MethodImpl(Hot.Inline)]
    public void Run(int first, int end) => VectorDriver.Run(kernel, data, work, tiling, first, end, tileStep, ahead);
}
