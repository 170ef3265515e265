namespace GpuGlmm.Backends.Gpu;

/// <summary>The devices that share a fit, and the batches that suit them.</summary>
/// <param name="Sessions">The ILGPU devices; at least one.</param>
/// <param name="WithCpu">Whether the SIMD backend takes a share too.</param>
/// <param name="Threads">Host threads.</param>
internal sealed record DeviceTeam(IReadOnlyList<DeviceSession> Sessions, bool WithCpu, int Threads)
{
    /// <summary>Neighbouring threads read 512 consecutive bytes, which fills whole memory transactions at any warp size.</summary>
    private const int TileWidth = 64;

    /// <summary>Row planes in work memory, for the family with the most.</summary>
    private const int WorkPlanes = 13;

    /// <summary>Fewer rows than the first are not worth a batch's launches, and the second fill any card many times over.</summary>
    private const int LeastRows = 1 << 15, MostRows = 1 << 24;

    /// <summary>Unlike members get this many batches each, so that a faster one can take some over.</summary>
    private const int BatchesToBalance = 8;

    private int Members => Sessions.Count + (WithCpu ? 1 : 0);

    public string Name => string.Join(',', Sessions.Select(session => session.Device.Id).Concat(WithCpu ? [CpuBackend.Name] : []));

    /// <summary>Whether all members are the same model, so that equal shares take equal times.</summary>
    public bool IsUniform => !WithCpu && Sessions.All(session => session.Device.Name == Sessions[0].Device.Name);

    /// <summary>
    /// Batches as large as the memory allows, since each one costs launches and waits. Alike devices get the same number of them.
    /// </summary>
    public BatchSize Size(WorkSize work)
    {
        if (Sessions[0].Tuning.BatchSize is { } forced)
            return forced;
        long room = Sessions.Min(session => session.WorkspaceShare) / 3;
        double planesOfUnit = 4 * Math.Pow(5, Math.Min(work.Dimensions, 5)) + 40 * Math.Pow(work.Dimensions + 1, 2);
        long most = Math.Clamp(room / (work.Planes + WorkPlanes), 1, MostRows);
        long shares = IsUniform ? Sessions.Count : BatchesToBalance * Members, rounds = (work.Rows - 1) / (most * shares) + 1;
        long rows = Math.Min(Math.Max((work.Rows - 1) / (rounds * shares) + 1, LeastRows), most);
        int tile = Sessions.All(session => session.Device.IsEmulator) ? 8 : TileWidth;
        return new BatchSize(tile, (int)rows, (int)Math.Clamp(room / planesOfUnit, 1, MostRows));
    }

    /// <summary>Each member's workspaces.</summary>
    public List<Workspace[]> Workspaces(int batches)
    {
        int each = batches > Members ? DeviceSession.MaxWorkspaces : 1;
        List<Workspace[]> members = [];
        foreach (DeviceSession session in Sessions)
        {
            (session.BatchesStay, session.Threads) = (IsUniform, Threads);
            members.Add([.. Enumerable.Range(0, session.Device.IsEmulator ? 1 : each).Select(_ => new GpuWorkspace(session))]);
        }

        if (WithCpu)
            members.Add(CpuBackend.Workers(Math.Max(1, Threads - Sessions.Count)));
        return members;
    }
}
