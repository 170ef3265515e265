using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Kernels.Families;

/// <summary>
/// Puts zero inflation or a hurdle over the density of any family. The odds of a zero, ω = π / (1 - π), become the row's last auxiliary
/// value: b if the family has a dispersion, and otherwise a.
/// </summary>
internal static class ZeroKernels
{
    public static bool Suits(this ZeroKind zeros, FamilyModel family) => zeros switch
    {
        ZeroKind.Inflated => family.Response is ResponseKind.Count or ResponseKind.Binomial,
        ZeroKind.Hurdle => family.Response is ResponseKind.Count or ResponseKind.Positive or ResponseKind.Proportion,
        _ => true,
    };

    /// <summary>Whether the rows' trials reach the density, instead of multiplying their weights.</summary>
    public static bool NeedsTrials(this FamilyModel family, ZeroKind zeros) =>
        family.UsesTrials || (zeros != ZeroKind.None && family.Response == ResponseKind.Binomial);

    /// <summary>
    /// The family's kernels with the model for zeros. The types are put together at run time, so only a pair that is fitted is compiled.
    /// </summary>
    public static FamilyKernels Kernels(this FamilyModel family, ZeroKind zeros, bool interceptsOnly, bool unitWeights)
    {
        FamilyKernels own = family.Kernels(interceptsOnly, unitWeights);
        if (zeros == ZeroKind.None)
            return own;
        if (zeros == ZeroKind.Inflated && own.Density == typeof(Poisson) && interceptsOnly && unitWeights)
            return new InflatedPoissonKernels();
        Type density = family.NeedsTrials(zeros) && !family.UsesTrials ? typeof(AllTrials<>).MakeGenericType(own.Density) : own.Density;
        Type wrapper =
            zeros == ZeroKind.Inflated ? typeof(ZeroInflated<>) : family.IsContinuous ? typeof(AboveZero<>) : typeof(Truncated<>);
        Type kernels = typeof(WithOdds<>).MakeGenericType(wrapper.MakeGenericType(density));
        return (FamilyKernels)Activator.CreateInstance(kernels, interceptsOnly, zeros)!;
    }

    private sealed class InflatedPoissonKernels() : WithOdds<ZeroInflated<Poisson>>(true, ZeroKind.Inflated)
    {
        public override void Up(IKernelRunner runner, in GridPlanes grid) => runner.OverSegments(new InflatedPoissonUp(grid));

        public override void Down(IKernelRunner runner, in GridPlanes grid) => runner.OverSegments(new InflatedPoissonDown(grid));
    }

    private class WithOdds<TDensity>(bool interceptsOnly, ZeroKind zeros) : FamilyKernels<TDensity>(interceptsOnly)
        where TDensity : unmanaged, IDensity
    {
        public override void Start(IKernelRunner runner, in RowPlanes rows, long constant, long baseline)
        {
            base.Start(runner, rows, constant, baseline);
            int hurdle = zeros == ZeroKind.Hurdle ? 1 : 0;
            runner.OverSegments(new ZeroOdds(rows, rows.ValuesOf(Auxiliaries), rows.ScoresOf(Auxiliaries), hurdle, baseline));
        }
    }
}
