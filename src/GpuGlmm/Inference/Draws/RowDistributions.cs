using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Inference;

/// <summary>
/// The distribution of each row's response under a fit, as a function of the row's linear predictor. A value is a number of successes,
/// a category counted from zero, or the response itself.
/// </summary>
internal sealed class RowDistributions(GlmmFit fit, ModelRows rows)
{
    private readonly FamilyModel family = fit.Family.Model;
    private readonly double[] auxiliary = fit.Model.Auxiliary(fit.Family.Model);

    public double Observed(int row) => rows.Trials is null ? rows.Response[row] : Math.Round(rows.Response[row] * rows.Trials[row]);

    /// <summary>NaN where the mean is out of range.</summary>
    public double Draw(Random random, int row, double eta) =>
        family.CanDraw(eta) ? family.Draw(random, eta, auxiliary, Trials(row)) : double.NaN;

    /// <summary>P(Y &lt; y) and P(Y ≤ y). They are NaN if the family does not give them.</summary>
    public (double Below, double UpTo) Probabilities(int row, double eta, double y)
    {
        double upTo = family.Cdf(y, eta, auxiliary, Trials(row));
        bool discrete = family.Response is ResponseKind.Count or ResponseKind.Binomial or ResponseKind.Ordered;
        return (!discrete ? upTo : y == 0 ? 0 : family.Cdf(y - 1, eta, auxiliary, Trials(row)), upTo);
    }

    /// <summary>The weighted log-likelihood of the observed response, up to a term that is free of η.</summary>
    public double LogLikelihood(int row, double eta)
    {
        double y = rows.Response[row], weight = rows.Weight?[row] ?? 1;
        if (family.Response != ResponseKind.Ordered)
            return -weight * Trials(row) * family.Deviance(y, family.MeanOf(eta), auxiliary is [double dispersion] ? dispersion : 1) / 2;
        (double below, double upTo) = Probabilities(row, eta, y);
        return weight * Math.Log(upTo - below);
    }

    private int Trials(int row) => (int)(rows.Trials?[row] ?? 1);
}
