using GpuGlmm.Kernels.Units;
using ILGPU;

namespace GpuGlmm.Kernels.Device;

/// <summary>Sums and maxima across units. They use no atomics, so a device gives the same bits in every run.</summary>
internal static class TotalKernels
{
    /// <summary>Writes parts of each entry's total over all lanes: a group for each entry and part.</summary>
    public static void Total(ArrayView<double> masses, ArrayView<double> source, TotalLaunch launch)
    {
        ArrayView<double> shared = SharedMemory.Allocate<double>(Threads.MaxGroup);
        TotalTerms terms = launch.Terms;
        int parts = launch.Parts;
        bool largest = terms.Kind == TotalKind.Largest;
        for (int n = Grid.IdxX; n < terms.Rows * terms.Columns * parts; n += Grid.DimX)
        {
            int entry = n / parts, i = entry / terms.Columns, j = entry - i * terms.Columns;
            int lanes = j > i + terms.Diagonal ? 0 : terms.Lanes;
            double total = 0;
            for (int lane = (n - entry * parts) * Group.DimX + Group.IdxX; lane < lanes; lane += parts * Group.DimX)
            {
                // A lane that pads a tile has no mass, and may hold anything.
                double mass = 1;
                if (terms.Mass >= 0)
                    mass = masses[(int)terms.Mass + lane];
                if (mass > 0)
                    total = Combine(largest, total, mass * Term(source, terms, i, j, lane));
            }

            total = GroupTotal(shared, largest, total);
            if (Group.IdxX == 0)
            {
                if (launch.Adds > 0)
                    launch.Results[n] += terms.Scale * total;
                else
                    launch.Results[n] = terms.Scale * total;
            }
        }
    }

    /// <summary>One stage of taking children's matrices to their parents: a thread for each entry and each run of siblings.</summary>
    public static void ToParent(ArrayView<double> weights, ArrayView<double> units, ParentLaunch launch)
    {
        bool largest = launch.Kind == TotalKind.Largest;
        for (int n = Threads.Index; n < launch.Rows * launch.Columns * launch.Runs; n += Threads.Count)
        {
            int entry = n / launch.Runs, run = n - entry * launch.Runs, i = entry / launch.Columns, j = entry - i * launch.Columns;
            int from = (int)launch.Source.At(i, j), to = (int)launch.Target.At(i, j) + run, end = launch.Tables[launch.Starts + run + 1];
            double total = 0;
            if (launch.Adds > 0)
                total = units[to];
            for (int place = launch.Tables[launch.Starts + run]; place < end; place++)
            {
                int child = place;
                if (launch.Order >= 0)
                    child = launch.Tables[launch.Order + place];
                double value = units[from + child];
                if (launch.Weights >= 0)
                    value *= weights[(int)launch.Weights + child];
                total = Combine(largest, total, value);
            }

            units[to] = total;
        }
    }

    /// <summary>The total over the group as a binary tree. Only its first thread gets the whole.</summary>
    internal static double GroupTotal(ArrayView<double> shared, bool largest, double value)
    {
        int thread = Group.IdxX;
        shared[thread] = value;
        for (int half = Group.DimX >> 1; half > 0; half >>= 1)
        {
            Group.Barrier();
            if (thread < half)
                shared[thread] = Combine(largest, shared[thread], shared[thread + half]);
        }

        Group.Barrier();
        return shared[thread];
    }

    /// <summary>The sum, or the larger absolute value. As whole numbers, the bits of NaN lie above those of any other.</summary>
    private static double Combine(bool largest, double total, double term)
    {
        ulong old = Interop.FloatAsInt(total), size = Interop.FloatAsInt(term) << 1 >> 1;
        return largest ? Interop.IntAsFloat(size > old ? size : old) : total + term;
    }

    private static double Term(ArrayView<double> source, TotalTerms terms, int i, int j, int lane)
    {
        int left = lane * (int)terms.Left.UnitStep, right = lane * (int)terms.Right.UnitStep;
        if (terms.Kind != TotalKind.Products)
            return source[(int)terms.Left.At(i, j) + left];
        double sum = 0;
        for (int k = 0; k < terms.Inner; k++)
            sum += source[(int)terms.Left.At(i, k) + left] * source[(int)terms.Right.At(j, k) + right];
        return sum;
    }
}

/// <summary>What is taken across units.</summary>
internal enum TotalKind
{
    /// <summary>The sum of each entry.</summary>
    Sum,

    /// <summary>The sum of Left × Right'.</summary>
    Products,

    /// <summary>The largest absolute value of each entry.</summary>
    Largest,
}

/// <summary>A matrix of totals across lanes.</summary>
internal readonly record struct TotalTerms
{
    public Entries Left { get; init; }

    public Entries Right { get; init; }

    /// <summary>The plane of weights, or -1 for none.</summary>
    public long Mass { get; init; }

    public double Scale { get; init; }

    public TotalKind Kind { get; init; }

    public int Rows { get; init; }

    public int Columns { get; init; }

    /// <summary>The columns of Left and Right in a product.</summary>
    public int Inner { get; init; }

    public int Lanes { get; init; }

    /// <summary>Row i is wanted up to column i plus this, and is zero beyond.</summary>
    public int Diagonal { get; init; }
}

/// <summary>What one launch of <see cref="TotalKernels.Total"/> does.</summary>
/// <param name="Terms">The totals.</param>
/// <param name="Results">Where their parts go, entry by entry.</param>
/// <param name="Parts">Parts per entry.</param>
/// <param name="Adds">1 to add to the results, 0 to replace them.</param>
internal readonly record struct TotalLaunch(TotalTerms Terms, ArrayView<double> Results, int Parts, int Adds);

/// <summary>What one launch of <see cref="TotalKernels.ToParent"/> does.</summary>
internal readonly record struct ParentLaunch
{
    /// <summary>The level's whole numbers.</summary>
    public ArrayView<int> Tables { get; init; }

    public Entries Source { get; init; }

    public Entries Target { get; init; }

    /// <summary>The plane of the children's weights, or -1 for none.</summary>
    public long Weights { get; init; }

    /// <summary>The table of the children in order of their parents, or -1 if the source is in that order.</summary>
    public int Order { get; init; }

    /// <summary>The table of where each run starts in that order, with one entry past the last.</summary>
    public int Starts { get; init; }

    public int Runs { get; init; }

    public int Rows { get; init; }

    public int Columns { get; init; }

    /// <summary>1 to combine with the target, 0 to replace it.</summary>
    public int Adds { get; init; }

    public TotalKind Kind { get; init; }

    /// <summary>Keeps the size a multiple of 8 bytes, on which the host and every device's compiler then agree.</summary>
    public int Padding { get; init; }
}
