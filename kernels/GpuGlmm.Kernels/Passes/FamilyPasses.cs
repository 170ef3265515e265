using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Kernels.Passes;

/// <summary>The two passes over rows and nodes.</summary>
internal interface INodePasses
{
    /// <summary>Computes each segment's conditional log-likelihood at every node.</summary>
    void Up(IPassRunner runner, in GridPlanes grid);

    /// <summary>Adds the posterior means of the rows' scores.</summary>
    void Down(IPassRunner runner, in GridPlanes grid);
}

/// <summary>The passes that depend on the family, chosen once for a model.</summary>
internal abstract class FamilyPasses : INodePasses
{
    /// <summary>How many auxiliary values a row has.</summary>
    public abstract int Auxiliaries { get; }

    /// <summary>The passes to use where exp η cannot be built from factors; see <see cref="Unfactored{TDensity}"/>.</summary>
    public abstract INodePasses Unfactored { get; }

    public abstract void Start(IPassRunner runner, in RowPlanes rows, long constant, long baseline);

    public abstract void ModeSums(IPassRunner runner, in RowPlanes rows, long effects, long sums);

    public abstract void Up(IPassRunner runner, in GridPlanes grid);

    public abstract void Down(IPassRunner runner, in GridPlanes grid);

    public abstract void CurvatureAdjoint(IPassRunner runner, in RowPlanes rows, long adjoint, long sums);
}

/// <summary>The general passes for one density. A family with a shortcut overrides the pass that it shortens.</summary>
/// <param name="interceptsOnly">Whether Z is a single column of ones.</param>
internal class FamilyPasses<TDensity>(bool interceptsOnly) : FamilyPasses where TDensity : unmanaged, IDensity
{
    public override int Auxiliaries => TDensity.Auxiliaries;

    public override INodePasses Unfactored => TDensity.UsesExp ? new UnfactoredPasses() : this;

    protected bool InterceptsOnly { get; } = interceptsOnly;

    public override void Start(IPassRunner runner, in RowPlanes rows, long constant, long baseline) =>
        runner.OverSegments(new RowStart<TDensity>(rows, constant, baseline));

    public override void ModeSums(IPassRunner runner, in RowPlanes rows, long effects, long sums)
    {
        if (InterceptsOnly)
            runner.OverSegments(new InterceptModeSums<TDensity>(rows, effects, sums));
        else
            runner.OverSegments(new SlopeModeSums<TDensity>(rows, effects, sums));
    }

    public override void Up(IPassRunner runner, in GridPlanes grid)
    {
        if (InterceptsOnly)
            runner.OverSegments(new InterceptUp<TDensity>(grid));
        else
            runner.OverSegments(new SlopeUp<TDensity>(grid));
    }

    public override void Down(IPassRunner runner, in GridPlanes grid)
    {
        if (InterceptsOnly)
            runner.OverSegments(new InterceptDown<TDensity>(grid));
        else
            runner.OverSegments(new SlopeDown<TDensity>(grid));
    }

    public override void CurvatureAdjoint(IPassRunner runner, in RowPlanes rows, long adjoint, long sums) =>
        runner.OverSegments(new CurvatureAdjoint<TDensity>(rows, adjoint, sums));

    private sealed class UnfactoredPasses : INodePasses
    {
        public void Up(IPassRunner runner, in GridPlanes grid) => runner.OverSegments(new SlopeUp<Unfactored<TDensity>>(grid));

        public void Down(IPassRunner runner, in GridPlanes grid) => runner.OverSegments(new SlopeDown<Unfactored<TDensity>>(grid));
    }
}
