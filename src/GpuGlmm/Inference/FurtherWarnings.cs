using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Formulas;
using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Inference;

/// <summary>
/// Words the warnings for thresholds, dispersions and zeros along which the likelihood is flat. Where that is because they have run to a
/// boundary, the warning names the simpler model that lies there.
/// </summary>
internal static class FurtherWarnings
{
    /// <summary>A share of a row of a map below this is rounding.</summary>
    private const double Rounding = 1e-9;

    /// <summary>Which of the user's coefficients rest on one of the flat internal ones.</summary>
    public static bool[] Undetermined(PredictorSpec spec, bool[] flat) =>
        Array.ConvertAll(spec.Map, row => row.Where((_, j) => flat[j]).Sum(Math.Abs) > Rounding * row.Sum(Math.Abs));

    public static FitWarning OfDispersion(Estimate estimate, bool[] flat)
    {
        ParameterMap parameters = estimate.Problem.Parameters;
        FamilyModel family = parameters.Family;
        string than = family.Limit == "poisson" ? "Poisson" : family.Limit ?? "";
        if (family.UsesTrials && estimate.Problem.Size.UnitWeights)
        {
            return new FitWarning("unidentified", $"Every row has one trial, so the data say nothing of the {family.Dispersion}. Write the "
                + $"response as cbind(successes, failures), or use the {family.Limit} family.");
        }

        if (estimate.Problem.Spec.Dispersion is { } spec && flat.Length > 1)
        {
            return new FitWarning("boundary", $"In some rows the {family.Dispersion} runs to a limit, so {Names(spec, flat)} in its "
                + "formula cannot be estimated. Remove the term or merge its levels"
                + (family.Limit is null ? "." : $"; if no rows vary more than {than} counts, use the {family.Limit} family."));
        }

        if (family.Limit is not null && parameters.Auxiliary.Values(estimate.X.AsSpan(parameters.AuxiliaryRange))[0] > 1)
        {
            return new FitWarning("boundary", $"The {family.Dispersion} grows without limit: the counts vary no more than {than} "
                + $"counts. Use the {family.Limit} family.");
        }

        return family.Limit is not null && parameters.Shape.Zeros == ZeroKind.Hurdle
            ? new FitWarning("boundary", $"The {family.Dispersion} runs to zero, where the counts above zero follow a logarithmic series. "
                + $"The intercept runs off with it. Try zero inflation, or the {family.Name} family without a hurdle.")
            : new FitWarning("unidentified",
                $"The data do not determine the {family.Dispersion ?? "thresholds"}: other values fit equally well.");
    }

    public static FitWarning OfZeros(Estimate estimate, bool[] flat)
    {
        (DesignSpec spec, FamilyModel family) = (estimate.Problem.Spec, estimate.Problem.Parameters.Family);
        bool hurdle = spec.Shape.Zeros == ZeroKind.Hurdle, none = estimate.Problem.Facts.Zeros == 0;
        string without = $"the {family.Name} family without {FurtherTexts.Describe(spec.Shape.Zeros)}";
        if (none && hurdle && !family.IsContinuous)
        {
            return new FitWarning("boundary", "No count is zero, so the probability of a zero runs to 0. What is left is the "
                + $"zero-truncated {family.Name} model, whose estimates are those shown.");
        }

        return new FitWarning("boundary", none || (!hurdle && !flat.Contains(false))
            ? $"The probability of a {(hurdle ? "" : "structural ")}zero runs to 0 in all or nearly all rows: the data have no more zeros "
                + $"than the family allows for. Use {without}."
            : $"In some rows the probability of a {(hurdle ? "" : "structural ")}zero runs to 0 or 1, so {Names(spec.Zero!, flat)} in its "
                + "formula cannot be estimated. Remove the term from that formula, or merge its levels.");
    }

    private static string Names(PredictorSpec spec, bool[] flat)
    {
        bool[] undetermined = Undetermined(spec, flat);
        return Factors.List([.. spec.Coefficients.Where(c => !c.Aliased && undetermined[c.Column]).Select(c => c.Name)]);
    }
}
