using GpuGlmm.Kernels.Device;
using Buffer = ILGPU.Runtime.MemoryBuffer1D<double, ILGPU.Stride1D.Dense>;
using View = ILGPU.ArrayView<double>;

namespace GpuGlmm.Backends.Gpu;

/// <summary>
/// Takes totals across lanes, and brings them to the host. Each total comes back in a few parts, whose number does not grow with the
/// data. Those that belong in a job's own sums can stay on the device until the job ends, and then cost a single wait.
/// </summary>
internal sealed unsafe class DeviceTotals(DeviceSession session, DeviceQueue queue) : IDisposable
{
    /// <summary>The most parts of one total; and the groups in a launch at which more parts no longer help to fill a card.</summary>
    private const int MostParts = 64, AmpleGroups = 512;

    /// <summary>Room for the totals of a few points of an ordinary model. The buffer grows if more are asked for at once.</summary>
    private const int FirstCapacity = 1 << 13;

    private readonly int capacity = (int)Math.Clamp(session.WorkspaceShare / 64, 256, 1 << 18);
    private readonly Dictionary<Destination, int> places = [];
    private Buffer? results;
    private double* jobSums;
    private int jobLength, used;

    /// <summary>Starts a job. Totals that go into the given sums, which must not move, may lag until <see cref="Settle"/>.</summary>
    public void LagWithin(double* sums, int length)
    {
        jobSums = sums;
        jobLength = length;
    }

    /// <summary>Forgets what a job that failed has left.</summary>
    public void Reset()
    {
        places.Clear();
        used = jobLength = 0;
    }

    /// <summary>Adds a matrix of totals to <paramref name="sums"/>, row by row; or raises those to the largest values.</summary>
    public void Add(View masses, View source, TotalTerms terms, Span<double> sums)
    {
        int entries = terms.Rows * terms.Columns;
        if (entries == 0)
            return;
        int parts = (int)Math.Clamp(AmpleGroups / entries, 1, Math.Min(MostParts, session.Device.MaxGroups));
        parts = (int)Math.Clamp(queue.GroupsFor(terms.Lanes), 1, parts);
        int most = (int)Math.Clamp(session.Limits.TotalTerms / Math.Max((long)terms.Lanes * terms.Inner, 1), 1, capacity / parts);
        fixed (double* first = sums[..entries])
        {
            for (int i = 0, rows = Math.Max(most / terms.Columns, 1); i < terms.Rows; i += rows)
            {
                for (int j = 0; j < terms.Columns; j += most)
                    Launch(masses, source, Block(terms, i, rows, j, most), parts, first + i * terms.Columns + j);
            }

            if (first < jobSums || first + entries > jobSums + jobLength)
                Settle();
        }
    }

    /// <summary>Fetches every total that is still on the device.</summary>
    public void Settle()
    {
        if (used == 0)
            return;
        double[] host = new double[used];
        queue.Read(results!.View, host);
        foreach ((Destination to, int place) in places.OrderBy(pair => pair.Value))
        {
            for (int e = 0; e < to.Entries; e++)
            {
                ref double total = ref ((double*)to.First)[e];
                foreach (double part in host.AsSpan(place + e * to.Parts, to.Parts))
                    total = to.Largest ? Math.Max(total, part) : total + part;
            }
        }

        places.Clear();
        used = 0;
    }

    public void Dispose()
    {
        session.Free(results);
        results = null;
    }

    private static TotalTerms Block(in TotalTerms terms, int i, int rows, int j, int columns) => terms with
    {
        Left = terms.Left with { First = terms.Left.At(i, terms.Kind == TotalKind.Products ? 0 : j) },
        Right = terms.Right with { First = terms.Right.At(j, 0) },
        Rows = Math.Min(rows, terms.Rows - i),
        Columns = Math.Min(columns, terms.Columns - j),
        Diagonal = terms.Diagonal + i - j,
    };

    private void Launch(View masses, View source, in TotalTerms terms, int parts, double* first)
    {
        var to = new Destination((nint)first, terms.Rows * terms.Columns, parts, terms.Kind == TotalKind.Largest);
        int length = to.Entries * parts;
        bool adds = places.TryGetValue(to, out int place);
        if (!adds)
        {
            if (used + length > Math.Min(results?.Length ?? 0, capacity))
            {
                long wanted = Math.Min(Math.Max(4L * (used + length), FirstCapacity), capacity);
                Settle();
                queue.Reserve(ref results, wanted);
            }

            place = places[to] = (used += length) - length;
        }

        View target = results!.View.SubView(place, length);
        queue.Launch(TotalKernels.Total, length, masses, source, new TotalLaunch(terms, target, parts, adds ? 1 : 0));
    }

    /// <summary>Where some totals go on the host. Further sums with the same destination are added to them on the device.</summary>
    private readonly record struct Destination(nint First, int Entries, int Parts, bool Largest);
}
