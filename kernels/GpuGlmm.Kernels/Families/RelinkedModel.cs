namespace GpuGlmm.Kernels.Families;

/// <summary>A family with another link than its usual one. All that concerns the mean and not η is taken from the usual model.</summary>
internal abstract class RelinkedModel(FamilyModel usual) : FamilyModel
{
    public override string Name => usual.Name;

    public override ResponseKind Response => usual.Response;

    public override string? Dispersion => usual.Dispersion;

    /// <summary>Some of these densities are concave, but one with an edge needs the same safeguards.</summary>
    public override bool IsConcave => false;

    public override bool HasAdditiveError(bool singleTrials) => Response == ResponseKind.Binomial && singleTrials;

    public override double Constant(double y, double trials) => usual.Constant(y, trials);

    public override double Deviance(double y, double mean, double dispersion) => usual.Deviance(y, mean, dispersion);

    public override double Variance(double mean, double dispersion) => usual.Variance(mean, dispersion);

    public override double StartingDispersion(double mean, double variance) => usual.StartingDispersion(mean, variance);

    /// <summary>The delta method's variance of the link of the response.</summary>
    public override double LatentVariance(double mean, double dispersion) =>
        Variance(mean, dispersion) / Math.Pow(MeanOver(LinkOf(mean), 0).Slope, 2);

    public override double Cdf(double y, double eta, ReadOnlySpan<double> auxiliary, int trials) =>
        usual.Cdf(y, usual.LinkOf(MeanOf(eta)), auxiliary, trials);

    public override double Draw(Random random, double eta, ReadOnlySpan<double> auxiliary, int trials) =>
        usual.Draw(random, usual.LinkOf(MeanOf(eta)), auxiliary, trials);
}
