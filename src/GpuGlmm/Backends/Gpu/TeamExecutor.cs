namespace GpuGlmm.Backends.Gpu;

/// <summary>Runs jobs on a team of devices, each batch at its home. It stops at the first <see cref="DeviceFailure"/>.</summary>
internal sealed class TeamExecutor : Executor
{
    private readonly DeviceTeam team;
    private readonly BatchScheduler scheduler;
    private readonly int[] memberOf;

    public TeamExecutor(DeviceTeam team, IBatchStore store, CancellationToken cancellation)
        : this(team, team.Workspaces(store.Count), store, cancellation)
    {
    }

    private TeamExecutor(DeviceTeam team, List<Workspace[]> members, IBatchStore store, CancellationToken cancellation)
        : base(team.Name, store, [.. members.SelectMany(member => member)], cancellation)
    {
        this.team = team;
        scheduler = new BatchScheduler(store.Count, members.Count, balance: !team.IsUniform);
        memberOf = [.. members.SelectMany((member, index) => member.Select(_ => index))];
    }

    public override bool CanUseSingle => true;

    public override double[] Sum(int length, BatchJob job) => base.Sum(length, (workspace, index, batch, sums) =>
    {
        if (workspace is GpuWorkspace device)
            device.Run(job, index, batch, sums, SingleRowTerms);
        else
            job(workspace, index, batch, sums);
    });

    public override void Dispose()
    {
        base.Dispose();
        foreach (DeviceSession session in team.Sessions)
            session.Dispose();
    }

    protected override Func<int, int> Schedule()
    {
        Func<int, int> take = scheduler.Schedule();
        return worker => take(memberOf[worker]);
    }
}
