using GpuGlmm.Inference;

namespace GpuGlmm;

// Tests and summaries that derive from a fit's estimates.
public sealed partial record GlmmFit
{
    /// <summary>
    /// Tests linear hypotheses, singly and jointly. They are t and F tests if the fit has Satterthwaite's degrees of freedom.
    /// </summary>
    /// <param name="hypotheses">
    /// Each is an equation in the names of <see cref="Covariance"/>, such as <c>x1 - x2 = 0</c>; or a term, for all its coefficients.
    /// </param>
    /// <param name="confidenceLevel">The coverage of the intervals. If null, that of the fit.</param>
    /// <exception cref="GlmmException">A hypothesis cannot be read, is not linear, or contradicts the others.</exception>
    public HypothesisTest Test(IReadOnlyList<string> hypotheses, double? confidenceLevel = null)
    {
        ArgumentNullException.ThrowIfNull(hypotheses);
        return LinearHypotheses.Test(this, hypotheses, Coverage(confidenceLevel));
    }

    /// <summary>Tests the difference in the linear predictor between each pair of a factor's levels.</summary>
    /// <exception cref="GlmmException">The model has no such fixed factor.</exception>
    public HypothesisTest TestPairs(string factor, double? confidenceLevel = null)
    {
        ArgumentNullException.ThrowIfNull(factor);
        return PairwiseDifferences.Test(this, factor, Coverage(confidenceLevel));
    }

    /// <summary>The intraclass correlations, the median odds or rate ratios, and R².</summary>
    public VarianceMeasures VarianceMeasures() => VariancePartition.Of(this);

    /// <summary>
    /// Average marginal effects or predictive margins, on the response's scale and integrated over the random effects. They are
    /// averaged over the rows of a table, with the fit's weights if it has them.
    /// </summary>
    /// <exception cref="GlmmException">The table lacks a predictor, or the options name a column or a level that the model
    /// lacks.</exception>
    public MarginTable Margins(Table data, MarginOptions? options = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(data);
        return AverageMargins.Of(this, data, options ?? new MarginOptions(), cancellation);
    }

    internal double Coverage(double? level) => FitOptions.CheckLevel(level ?? ConfidenceLevel);

    /// <summary>The fit's warnings that void what is derived from it, which a user of a saved model may not have seen.</summary>
    internal IEnumerable<FitWarning> Doubts() => Warnings.Where(warning => warning.Code is "convergence" or "separation");
}
