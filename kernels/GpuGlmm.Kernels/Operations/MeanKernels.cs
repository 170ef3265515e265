using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>A model's <see cref="IMean"/>, for all the rows of a batch or for one row on the host.</summary>
internal abstract class MeanKernels
{
    /// <summary>The kernel that <see cref="Average"/> runs.</summary>
    public abstract Type Kernel { get; }

    public abstract void Average(IKernelRunner runner, in MeanPlanes planes);

    /// <inheritdoc cref="IMean.At"/>
    public abstract double At(double eta, double dispersion);

    /// <inheritdoc cref="IMean.Over"/>
    public abstract Average<double> Over(double eta, double variance, double dispersion);

    /// <summary>The same for the counts of a density that are above zero.</summary>
    public abstract MeanKernels Truncated(Type density);
}

internal sealed class MeanKernels<TMean> : MeanKernels where TMean : unmanaged, IMean
{
    public override Type Kernel => typeof(AverageMeans<TMean>);

    public override void Average(IKernelRunner runner, in MeanPlanes planes) => runner.OverSegments(new AverageMeans<TMean>(planes));

    // The lanes' exponential turns NaN into a number, so both of these pass it on themselves.
    public override double At(double eta, double dispersion) =>
        double.IsNaN(eta) ? eta : DoubleLane.Widen(TMean.At<DoubleLane>(eta, dispersion));

    public override Average<double> Over(double eta, double variance, double dispersion)
    {
        if (double.IsNaN(eta + variance))
            return new Average<double>(double.NaN, double.NaN, double.NaN);
        Average<DoubleLane> average = TMean.Over<DoubleLane>(eta, variance, dispersion);
        return new Average<double>(
            DoubleLane.Widen(average.Mean), DoubleLane.Widen(average.Slope), DoubleLane.Widen(average.Curvature),
            DoubleLane.Widen(average.ByLogDispersion));
    }

    public override MeanKernels Truncated(Type density) => (MeanKernels)Activator.CreateInstance(
        typeof(MeanKernels<>).MakeGenericType(typeof(TruncatedMean<,>).MakeGenericType(density, typeof(TMean))))!;
}
