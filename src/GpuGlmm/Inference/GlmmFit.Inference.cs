using GpuGlmm.Design;
using GpuGlmm.Inference;
using GpuGlmm.Tables;

namespace GpuGlmm;

// What is done with a fit after it is made.
public sealed partial record GlmmFit
{
    /// <summary>The coverage of the coefficients' intervals, such as 0.95.</summary>
    public double ConfidenceLevel { get; internal init; }

    /// <summary>How those intervals were found.</summary>
    public IntervalMethod Intervals { get; internal init; }

    /// <summary>How many bootstrap replicates they rest on; zero for other intervals.</summary>
    public int BootstrapReplicates { get; internal init; }

    /// <summary>A joint test of each fixed term.</summary>
    public IReadOnlyList<TermTest> Terms { get; internal init; } = [];

    /// <summary>
    /// What exp of a fixed effect is, such as <c>odds ratio</c> or <c>rate ratio</c>. Null if the link gives it no meaning.
    /// </summary>
    public string? RatioName => Family.Model.Ratio;

    /// <summary>exp of each fixed effect but the intercept, given the random effects. Empty without a <see cref="RatioName"/>.</summary>
    public IReadOnlyList<Coefficient> Ratios
    {
        get
        {
            var ratios = new List<Coefficient>();
            foreach (Coefficient c in Fixed)
            {
                if (RatioName is not null && c.Name != MatrixLayout.Intercept)
                    ratios.Add(Wald.Exponentiate(c));
            }

            return ratios;
        }
    }

    /// <summary>Null without <see cref="FitDetails.Residuals"/>, and for a response other than counts or several trials.</summary>
    public Overdispersion? Overdispersion { get; internal init; }

    internal FittedModel Model { get; init; } = null!;

    /// <summary>How many strata the clusters were sampled from; null if none were given.</summary>
    internal int? Strata { get; init; }

    /// <summary>The variance of x'β over the rows. Null with <see cref="FitDetails.None"/>, and in the first release's models.</summary>
    internal double? FixedVariance { get; init; }

    internal RowFingerprint? Fingerprint { get; init; }

    /// <summary>Empty without <see cref="FitDetails.Residuals"/>.</summary>
    internal IReadOnlyList<ResidualBin> BinnedResiduals { get; init; } = [];

    /// <summary>Null without <see cref="FitDetails.Residuals"/>.</summary>
    internal QuantileResiduals? QuantileResiduals { get; init; }

    /// <summary>The margins that the report plots. Null without <see cref="FitDetails.PointSweep"/>, and for large data.</summary>
    internal MarginTable? PlottedMargins { get; init; }

    /// <summary>Empty without <see cref="FitDetails.PointSweep"/>.</summary>
    internal IReadOnlyList<PointEstimates> PointSweep { get; init; } = [];

    /// <summary>Null without <see cref="FitDetails.Effects"/>.</summary>
    internal UnitPosteriors[]? Posteriors { get; init; }

    /// <summary>The covariance of the estimates in <see cref="Fixed"/>, row by row. It is NaN for a column that was dropped.</summary>
    public double[][] FixedCovariance()
    {
        double[][] kept = Model.FixedCovariance();
        CoefficientSpec[] all = Model.Spec.Coefficients;
        return Array.ConvertAll(all, a => Array.ConvertAll(all, b => a.Aliased || b.Aliased ? double.NaN : kept[a.Column][b.Column]));
    }

    /// <summary>The covariance of all estimates: the fixed effects, and then the thresholds, SDs, correlations and dispersion.</summary>
    public EstimateCovariance Covariance() => new(this);

    /// <summary>The variances of the effects of one of the levels in <see cref="Random"/>.</summary>
    public IReadOnlyList<Coefficient> Variances(int level) => EffectVariances.Variances(Random[level]);

    /// <summary>Their covariances, in the order of the level's <see cref="RandomLevel.Correlations"/>.</summary>
    public IReadOnlyList<Coefficient> Covariances(int level) => EffectVariances.Covariances(this, level);

    /// <summary>The effects of each level's units, from the innermost level outwards.</summary>
    /// <exception cref="GlmmException">The fit was made without <see cref="FitDetails.Effects"/>.</exception>
    public IReadOnlyList<UnitEffects> Effects() =>
        [.. Model.Spec.Levels.Select((level, l) => new UnitEffects(level, RequirePosteriors()[l]))];

    /// <summary>Writes the unit effects as a table with the user's labels, atomically. The path "-" is standard output.</summary>
    /// <exception cref="GlmmException">The fit has no unit effects, or the file cannot be written.</exception>
    public void WriteEffects(string path) => TableWriter.Write(path, EffectsTable.Batches(this));

    /// <summary>Predicts for every row of a table, with the fit's factor levels and scaling.</summary>
    /// <exception cref="GlmmException">The table lacks a predictor, or a factor has a level that the fit has not seen.</exception>
    public Predictions Predict(Table data, PredictOptions? options = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(data);
        var predictor = new Predictor(this, options ?? new PredictOptions(), data.ColumnNames);
        Frame frame = AsFitted(data).Load(predictor.Requests, cancellation: cancellation);
        return new Predictions(predictor.Predict(frame, cancellation), [.. frame.Warnings, .. predictor.Warnings()]);
    }

    /// <summary>
    /// The same as <see cref="Predict"/>, written to a file a block of rows at a time, so that the data may be of any size.
    /// </summary>
    /// <param name="data">The rows.</param>
    /// <param name="path">The file, which is written atomically; or "-" for standard output.</param>
    /// <param name="options">What to predict.</param>
    /// <param name="keep">Columns of the data to copy, ahead of the predictions.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <returns>Notes on new groups and incomplete rows.</returns>
    public IReadOnlyList<FitWarning> WritePredictions(
        Table data,
        string path,
        PredictOptions? options = null,
        IReadOnlyList<string>? keep = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(data);
        var predictor = new Predictor(this, options ?? new PredictOptions(), data.ColumnNames);
        IReadOnlyList<FitWarning> notes = RowByRow.Write(
            AsFitted(data), path, predictor.Requests, keep, Predictor.BlockRows, frame => predictor.Predict(frame, cancellation),
            cancellation);
        return [.. notes, .. predictor.Warnings()];
    }

    /// <summary>New data, with their value labels read as they were in the fit.</summary>
    internal Table AsFitted(Table data) =>
        data.ReadAs(column => FittedCoding.Of(Model.Spec, column, (level, part) => Posteriors?[level].Labels[part]));

    internal UnitPosteriors[] RequirePosteriors() => Posteriors ?? throw new GlmmException(
        "This fit holds no unit effects, so it can give only fixed and marginal predictions. "
        + $"Refit {OptionName.WithEffects}.");
}
