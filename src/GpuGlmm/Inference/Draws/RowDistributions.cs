using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Inference;

/// <summary>
/// The distribution of each row's response under a fit, as a function of the row's linear predictor. A value is a number of successes,
/// a category counted from zero, or the response itself.
/// </summary>
internal sealed class RowDistributions(GlmmFit fit, ModelRows rows)
{
    private readonly FamilyModel family = fit.Family.Model;
    private readonly double[] auxiliary = fit.Model.Auxiliary(fit.Family.Model);
    private readonly FurtherPredictors further = new(fit.Family.Model, fit.Model.Spec.Shape, fit.Model.Estimates);
    private readonly FamilyKernels kernels = fit.Family.Model.Kernels(fit.Model.Spec.Shape.Zeros, false, false);

    public double Observed(int row) => rows.Trials is null ? rows.Response[row] : Math.Round(rows.Response[row] * rows.Trials[row]);

    /// <summary>NaN where the mean is out of range.</summary>
    public double Draw(Random random, int row, double eta) => further.At(rows, row).Draw(random, eta, Trials(row), auxiliary);

    /// <summary>P(Y &lt; y) and P(Y ≤ y). They are NaN if the family does not give them.</summary>
    public (double Below, double UpTo) Probabilities(int row, double eta, double y)
    {
        RowDistribution response = further.At(rows, row);
        double upTo = response.Cdf(y, eta, Trials(row), auxiliary);
        return y == 0 && family.Response != ResponseKind.Real ? (0, upTo)
            : (family.IsContinuous ? upTo : response.Cdf(y - 1, eta, Trials(row), auxiliary), upTo);
    }

    /// <summary>The weighted log-likelihood of the observed response, up to a term that is free of η.</summary>
    public double LogLikelihood(int row, double eta)
    {
        double y = rows.Response[row], weight = rows.Weight?[row] ?? 1;
        if (family.Response != ResponseKind.Ordered)
            return weight * further.At(rows, row).LogLikelihood(kernels, y, eta, Trials(row));
        (double below, double upTo) = Probabilities(row, eta, y);
        return weight * Math.Log(upTo - below);
    }

    private int Trials(int row) => (int)(rows.Trials?[row] ?? 1);
}
