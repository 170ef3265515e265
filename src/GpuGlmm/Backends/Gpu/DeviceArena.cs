using GpuGlmm.Kernels.Device;
using GpuGlmm.Kernels.Operations;
using GpuGlmm.Kernels.Units;
using Buffer = ILGPU.Runtime.MemoryBuffer1D<double, ILGPU.Stride1D.Dense>;
using View = ILGPU.ArrayView<double>;

namespace GpuGlmm.Backends.Gpu;

/// <summary>An <see cref="Arena"/> whose units lie on a device. Operations are queued, and only totals come back.</summary>
internal sealed unsafe class DeviceArena(DeviceSession session, DeviceQueue queue, DeviceTotals totals, KernelLauncher launcher) : Arena
{
    private readonly List<AlignedBuffer> scratch = [];
    private readonly Dictionary<(long Offset, int Count), double[]> fetched = [];

    /// <summary>The tables of levels for which the session has no room. They are sent again in each job.</summary>
    private readonly Dictionary<(object Owner, int Batch, int Level), (LevelTables Tables, Buffer Buffer)> passing = [];
    private BatchLevel[] levels = [];
    private long used, fetchedVersion;
    private int batchIndex;

    public ProgramRecorder Program { get; } = new(queue, session.Limits);

    public override (int Block, long Used) Top
    {
        get => (scratch.Count, used);
        set
        {
            if (value.Used < used)
                Program.Flush();
            used = value.Used;
            for (; scratch.Count > value.Block; scratch.RemoveAt(scratch.Count - 1))
                scratch[^1].Dispose();
        }
    }

    /// <summary>Starts a job on a batch, or turns it to another.</summary>
    public void Begin(int index, Batch batch)
    {
        (batchIndex, levels) = (index, batch.Copies is { } copies ? [.. batch.Levels, .. copies.ToSource, copies.ToCopy] : batch.Levels);
        Program.Reserve(1, 0, batch.Layout.Units);
    }

    /// <summary>Ends a job, whether or not it failed.</summary>
    public void End()
    {
        Program.Discard();
        fetched.Clear();
        foreach ((_, Buffer buffer) in passing.Values)
            queue.Retire(buffer);
        passing.Clear();
        Top = default;
    }

    public override double* Take(long length)
    {
        scratch.Add(new AlignedBuffer(length));
        return scratch[^1].Pointer;
    }

    public override long TakePlanes(long length)
    {
        length = BatchLayout.Pad(length);
        Program.Reserve(used + length + 1, used, 0);
        return (used += length) - length;
    }

    /// <summary>The memory must be fresh from <see cref="TakePlanes"/>, so that no operation that is waiting uses it.</summary>
    public override void Write(ReadOnlySpan<double> values, long place)
    {
        Program.Version++;
        queue.Write(values, Program.Memory.SubView(place));
    }

    public override ReadOnlySpan<double> Read(long place, int count)
    {
        if (fetchedVersion != Program.Version)
            fetched.Clear();
        fetchedVersion = Program.Version;
        if (!fetched.TryGetValue((place, count), out double[]? values))
            queue.Read(Flushed().SubView(place), fetched[(place, count)] = values = new double[count]);
        return values;
    }

    public override void Apply(UnitSet units, in UnitOperation operation) => Program.Add(units.Level, operation);

    public override void Run<TKernel>(UnitSet units, TKernel kernel)
    {
        View memory = Flushed();
        Program.Version++;
        launcher.Run(kernel, new KernelTarget(memory, memory, new Tiling(0, units.Stride), units.Count, null));
    }

    public override void FromParent(UnitSet units, in UnitMatrix parent, in UnitMatrix target) =>
        Move(UnitOperator.FromParent, target, parent.Entries, target.Entries, TablesOf(units).Memory);

    public override void ToParent(UnitSet units, in UnitMatrix source, in UnitMatrix parent, bool largest) =>
        ToParent(TablesOf(units), source.Entries, parent, largest);

    /// <summary>Sums a row plane of the work memory over the rows of each parent, and fetches those sums.</summary>
    /// <param name="key">Tells these parents from others of the same batch.</param>
    /// <param name="rows">Makes the rows into a level, unless its tables are on the device already.</param>
    /// <param name="plane">The row plane.</param>
    /// <param name="slots">Its length.</param>
    public ReadOnlySpan<double> SumRows(object key, Func<BatchLevel> rows, Entries plane, int slots)
    {
        LevelTables tables = TablesOf((key, batchIndex, 0), rows);
        var parents = new UnitSet(this, new BatchLevel(new int[tables.Stages[^1].Runs], null, null, null));
        UnitMatrix sums = parents.Zeros(1, 1);
        Entries terms = plane with { First = TakePlanes(slots) };
        Program.Add(
            levels[0],
            new UnitOperation { Operator = UnitOperator.FromWork, Left = plane, Target = terms, Rows = 1, Columns = 1, Units = slots });
        ToParent(tables, terms, sums, largest: false);
        return sums.Entry(0, 0, parents.Count);
    }

    public override UnitMatrix Mass(UnitSet units)
    {
        UnitMatrix mass = units.Unset(1, 1);
        if (units.Level.Mass is null)
            mass.Fill(1);
        else
            Move(UnitOperator.FromKept, mass, new Entries(TablesOf(units).Mass, 0, 0, 1), mass.Entries, TablesOf(units).Memory);
        return mass;
    }

    public override void Total(UnitSet units, in UnitMatrix source, Span<double> sums) =>
        Weighted(units, Terms(TotalKind.Sum, source, units.Count), sums);

    public override void TotalProduct(UnitSet units, in UnitMatrix left, in UnitMatrix right, Span<double> sums, double scale) =>
        Weighted(units, Products(left, right, units.Count, scale), sums);

    public override void TotalLowerProduct(in UnitMatrix a, in UnitMatrix b, int units, Span<double> sums, double scale) =>
        totals.Add(Flushed(), Program.Memory, Products(a, b, units, scale) with { Diagonal = 0 }, sums);

    public override void Largest(in UnitMatrix source, Span<double> byRow)
    {
        double[] largest = new double[source.Rows * source.Columns];
        totals.Add(Flushed(), Program.Memory, Terms(TotalKind.Largest, source, source.Units!.Count), largest);
        for (int e = 0; e < largest.Length; e++)
            byRow[e / source.Columns] = Math.Max(byRow[e / source.Columns], largest[e]);
    }

    public override UnitMatrix? Kept(UnitSet units, BatchCache cache, int batch, int rows, int columns)
    {
        int length = units.Length(rows, columns);
        if (session.Kept.GetValueOrDefault((cache, batch, length)) is View kept)
        {
            UnitMatrix copy = units.Unset(rows, columns);
            Move(UnitOperator.FromKept, copy, copy.Entries with { First = 0 }, copy.Entries, kept);
            return copy;
        }

        Span<double> onHost = cache.Find(batch, units.Level, length, this);
        return onHost.IsEmpty ? null : units.At(Put(onHost), rows, columns);
    }

    public override void Keep(UnitSet units, BatchCache cache, int batch, in UnitMatrix matrix)
    {
        int length = units.Length(matrix.Rows, matrix.Columns);
        if (length == 0)
            return;
        var kept = (View?)session.Kept.GetValueOrDefault((cache, batch, length));
        kept ??= session.BatchesStay ? session.Lasting.Take(length) : null;
        if (kept is not null)
        {
            session.Kept[(cache, batch, length)] = kept;
            Move(UnitOperator.ToKept, matrix, matrix.Entries, units.At(0, matrix.Rows, matrix.Columns).Entries, kept);
            return;
        }

        // The padding is cleared, because the CPU may be the next to read it.
        double[] values = [.. Read(units.Copy(matrix).Offset, length), .. new double[BatchCache.SignatureLength]];
        for (int first = 0; first < length; first += (int)units.Stride)
            values.AsSpan(first + units.Count, (int)units.Stride - units.Count).Clear();
        cache.Keep(batch, units.Level, values);
    }

    /// <summary>Queues a copy with the shape and the units of a matrix.</summary>
    public void Move(UnitOperator kind, in UnitMatrix shape, Entries from, Entries to, View? other = null) => Program.Add(
        shape.Units!.Level,
        new UnitOperation
        {
            Operator = kind,
            Left = from,
            Target = to,
            Rows = shape.Rows,
            Columns = shape.Columns,
            Units = shape.Units.Count,
        },
        other);

    public override void Dispose()
    {
        End();
        Program.Dispose();
    }

    private static TotalTerms Terms(TotalKind kind, in UnitMatrix source, int lanes) => new()
    {
        Kind = kind,
        Left = source.Entries,
        Rows = source.Rows,
        Columns = source.Columns,
        Diagonal = source.Columns,
        Inner = 1,
        Lanes = lanes,
        Mass = -1,
        Scale = 1,
    };

    private static TotalTerms Products(in UnitMatrix left, in UnitMatrix right, int lanes, double scale) =>
        Terms(TotalKind.Products, left, lanes) with
        {
            Right = right.Entries,
            Columns = right.Rows,
            Diagonal = right.Rows,
            Inner = left.Columns,
            Scale = scale,
        };

    private void ToParent(LevelTables tables, Entries source, in UnitMatrix parent, bool largest)
    {
        var launch = new ParentLaunch
        {
            Tables = tables.Memory.Cast<int>(),
            Source = source,
            Order = tables.Order,
            Weights = largest ? -1 : tables.Weight,
            Rows = parent.Rows,
            Columns = parent.Columns,
            Kind = largest ? TotalKind.Largest : TotalKind.Sum,
        };
        long entries = parent.Rows * parent.Columns;
        for (int s = 0; s < tables.Stages.Length && entries > 0; s++)
        {
            (int starts, int runs) = tables.Stages[s];
            bool last = s + 1 == tables.Stages.Length;
            Entries target = last ? parent.Entries : new Entries(TakePlanes(entries * runs), (long)parent.Columns * runs, runs, 1);
            launch = launch with { Target = target, Starts = starts, Runs = runs, Adds = last ? 1 : 0 };
            queue.Launch(TotalKernels.ToParent, queue.GroupsFor(entries * runs), tables.Memory, Flushed(), launch);
            launch = launch with { Source = target, Order = -1, Weights = -1 };
        }

        Program.Version++;
    }

    private void Weighted(UnitSet units, in TotalTerms terms, Span<double> sums)
    {
        LevelTables? tables = units.Level.Mass is null ? null : TablesOf(units);
        totals.Add(tables?.Memory ?? Program.Memory, Flushed(), terms with { Mass = tables?.Mass ?? -1 }, sums);
    }

    /// <summary>The units' memory, with every operation so far queued.</summary>
    private View Flushed()
    {
        Program.Flush();
        return Program.Memory;
    }

    /// <summary>A level that is not one of the batch's is known only by itself, and so only for this job.</summary>
    private LevelTables TablesOf(UnitSet units)
    {
        int level = Array.FindIndex(levels, other => ReferenceEquals(other, units.Level));
        return TablesOf((level < 0 ? units : typeof(LevelTables), batchIndex, level), () => units.Level);
    }

    private LevelTables TablesOf((object Owner, int Batch, int Level) key, Func<BatchLevel> level)
    {
        if (session.Kept.GetValueOrDefault(key) is LevelTables known)
            return known;
        if (passing.TryGetValue(key, out (LevelTables Tables, Buffer) sent))
            return sent.Tables;

        (LevelTables tables, double[] numbers) = LevelTables.Of(level());
        if (key.Level >= 0 && session.Lasting.Take(numbers.Length) is { } lasting)
        {
            tables = tables with { Memory = lasting };
            session.Kept[key] = tables;
        }
        else
        {
            Buffer buffer = queue.Allocate(numbers.Length);
            tables = tables with { Memory = buffer.View };
            passing[key] = (tables, buffer);
        }

        queue.Write(numbers, tables.Memory);
        return tables;
    }
}
