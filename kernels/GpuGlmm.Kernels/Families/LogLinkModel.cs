namespace GpuGlmm.Kernels.Families;

/// <summary>What the families with mean exp(η) share.</summary>
internal abstract class LogLinkModel : FamilyModel
{
    public override string Link => "log";

    public override string Ratio => "rate ratio";

    public override double LinkOf(double mean) => Math.Log(mean);

    public override double MeanOf(double eta) => Math.Exp(eta);

    public override (double Mean, double Slope, double Curvature) MeanOver(double eta, double variance) => Lognormal(eta, variance);

    /// <summary>The mean of a lognormal variable, which is also each of its derivatives in η.</summary>
    public static (double Mean, double Slope, double Curvature) Lognormal(double eta, double variance)
    {
        double mean = Math.Exp(eta + variance / 2);
        return (mean, mean, mean);
    }

    /// <summary>The variance of the log of a lognormal variable with the family's mean and variance.</summary>
    public override double LatentVariance(double mean, double dispersion) => Math.Log(1 + Variance(mean, dispersion) / (mean * mean));
}
