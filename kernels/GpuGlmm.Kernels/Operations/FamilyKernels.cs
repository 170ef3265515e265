using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>The two kernels over rows and nodes.</summary>
internal interface INodeKernels
{
    /// <summary>Computes each segment's conditional log-likelihood at every node.</summary>
    void Up(IKernelRunner runner, in GridPlanes grid);

    /// <summary>Adds the posterior means of the rows' scores.</summary>
    void Down(IKernelRunner runner, in GridPlanes grid);
}

/// <summary>The kernels that depend on the family, chosen once for a model.</summary>
internal abstract class FamilyKernels : INodeKernels
{
    /// <summary>How many auxiliary values a row has.</summary>
    public abstract int Auxiliaries { get; }

    /// <summary>The <see cref="IDensity"/> that the kernels compute.</summary>
    public abstract Type Density { get; }

    /// <inheritdoc cref="IDensity.UsesExp"/>
    public abstract bool UsesExp { get; }

    /// <summary>The kernels to use where exp η cannot be built from factors; see <see cref="Unfactored{TDensity}"/>.</summary>
    public abstract INodeKernels Unfactored { get; }

    /// <summary><see cref="IDensity.Log"/> of one row, on the host.</summary>
    public abstract double Log(Point<DoubleLane> point);

    public abstract void Start(IKernelRunner runner, in RowPlanes rows, long constant, long baseline);

    public abstract void ModeSums(IKernelRunner runner, in RowPlanes rows, long effects, long sums);

    public abstract void Up(IKernelRunner runner, in GridPlanes grid);

    public abstract void Down(IKernelRunner runner, in GridPlanes grid);

    public abstract void CurvatureAdjoint(IKernelRunner runner, in RowPlanes rows, long adjoint, long sums);
}

/// <summary>The general kernels for one density. A family with a shortcut overrides the kernel that it shortens.</summary>
/// <param name="interceptsOnly">Whether Z is a single column of ones.</param>
internal class FamilyKernels<TDensity>(bool interceptsOnly) : FamilyKernels where TDensity : unmanaged, IDensity
{
    public override int Auxiliaries => TDensity.Auxiliaries;

    public override Type Density => typeof(TDensity);

    public override bool UsesExp => TDensity.UsesExp;

    public override INodeKernels Unfactored => TDensity.UsesExp ? new UnfactoredKernels() : this;

    protected bool InterceptsOnly { get; } = interceptsOnly;

    public override double Log(Point<DoubleLane> point) => DoubleLane.Widen(TDensity.Log(point));

    public override void Start(IKernelRunner runner, in RowPlanes rows, long constant, long baseline) =>
        runner.OverSegments(new RowStart<TDensity>(rows, constant, baseline));

    public override void ModeSums(IKernelRunner runner, in RowPlanes rows, long effects, long sums)
    {
        if (InterceptsOnly)
            runner.OverSegments(new InterceptModeSums<TDensity>(rows, effects, sums));
        else
            runner.OverSegments(new SlopeModeSums<TDensity>(rows, effects, sums));
    }

    public override void Up(IKernelRunner runner, in GridPlanes grid)
    {
        if (InterceptsOnly)
            runner.OverSegments(new InterceptUp<TDensity>(grid));
        else
            runner.OverSegments(new SlopeUp<TDensity>(grid));
    }

    public override void Down(IKernelRunner runner, in GridPlanes grid)
    {
        if (InterceptsOnly)
            runner.OverSegments(new InterceptDown<TDensity>(grid));
        else
            runner.OverSegments(new SlopeDown<TDensity>(grid));
    }

    public override void CurvatureAdjoint(IKernelRunner runner, in RowPlanes rows, long adjoint, long sums) =>
        runner.OverSegments(new CurvatureAdjoint<TDensity>(rows, adjoint, sums));

    private sealed class UnfactoredKernels : INodeKernels
    {
        public void Up(IKernelRunner runner, in GridPlanes grid) => runner.OverSegments(new SlopeUp<Unfactored<TDensity>>(grid));

        public void Down(IKernelRunner runner, in GridPlanes grid) => runner.OverSegments(new SlopeDown<Unfactored<TDensity>>(grid));
    }
}
