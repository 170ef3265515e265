using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Kernels.Families;

/// <summary>What the families with mean exp(η) share.</summary>
internal abstract class LogLinkModel : FamilyModel
{
    public override string Link => "log";

    public override string Ratio => "rate ratio";

    public override double LinkOf(double mean) => Math.Log(mean);

    public override MeanKernels Means { get; } = new MeanKernels<ExponentialMean>();

    /// <summary>The variance of the log of a lognormal variable with the family's mean and variance.</summary>
    public override double LatentVariance(double mean, double dispersion) => Math.Log(1 + Variance(mean, dispersion) / (mean * mean));
}
