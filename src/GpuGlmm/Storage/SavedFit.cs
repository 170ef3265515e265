using System.Globalization;
using GpuGlmm.Inference;

namespace GpuGlmm.Storage;

// The records named Saved… are the format of a saved model: each parameter is a JSON member, in camel case. So their names never change,
// while the types that they are copied from may. A member that an older file lacks is read as null. See CONTRIBUTING.md.

/// <summary>The member <c>model</c> of a saved model's file.</summary>
internal sealed record SavedFit(
    string Formula, string Family, bool Converged, SavedStep[] Trace, long Observations, long IncompleteRows,
    IReadOnlyDictionary<string, long> Missing, int Parameters, double LogLikelihood, double? LogPosterior, bool Reml,
    SavedCoefficient[] Fixed, SavedRandomLevel[] Random, SavedCandidate[]? ClassCandidates, SavedCoefficient[]? MarginalSds,
    SavedCoefficient[]? Zero, SavedCoefficient[]? LogDispersion,
    SavedCoefficient? Dispersion, SavedCoefficient[] Thresholds, bool Robust, SavedQuadrature Quadrature, string Device,
    TimeSpan ReadTime, TimeSpan FitTime, SavedWarning[] Warnings, int Passes, double ConfidenceLevel, string Intervals,
    SavedTermTest[] Terms, SavedOverdispersion? Overdispersion, SavedModel Model, SavedFingerprint? Fingerprint,
    SavedResidualBin[] BinnedResiduals, SavedPointEstimates[] PointSweep, SavedPosteriors[]? Posteriors,
    int? BootstrapReplicates, int? Strata, double? FixedVariance, SavedQuantileResiduals? QuantileResiduals, SavedMargin[]? Margins)
{
    private static readonly SavedNames<IntervalMethod> IntervalNames =
        new((IntervalMethod.Wald, "wald"), (IntervalMethod.Profile, "profile"), (IntervalMethod.Bootstrap, "bootstrap"));

    public static SavedFit Of(GlmmFit fit) => new(
        fit.Formula, $"{fit.Family.Name}/{fit.Family.Model.Link}", fit.Converged,
        fit.Trace.Map(step => new SavedStep(step.Iteration, step.Stage, step.Points, step.Objective)),
        fit.Observations, fit.IncompleteRows, fit.Missing, fit.Parameters, fit.LogLikelihood, fit.LogPosterior, fit.Reml,
        fit.Fixed.Map(SavedCoefficient.Of), fit.Random.Map(SavedRandomLevel.Of), fit.ClassCandidates.Map(SavedCandidate.Of),
        fit.MarginalSds.Map(SavedCoefficient.Of), fit.Zero.Map(SavedCoefficient.Of), fit.LogDispersion.Map(SavedCoefficient.Of),
        fit.Dispersion is null ? null : SavedCoefficient.Of(fit.Dispersion),
        fit.Thresholds.Map(SavedCoefficient.Of), fit.Robust, SavedQuadrature.Of(fit.Quadrature), fit.Device, fit.ReadTime, fit.FitTime,
        fit.Warnings.Map(warning => new SavedWarning(warning.Code, warning.Message)), fit.Evaluations, fit.ConfidenceLevel,
        IntervalNames[fit.Intervals], fit.Terms.Map(test => new SavedTermTest(test.Term, test.Df, test.Statistic, test.DenominatorDf)),
        fit.Overdispersion is { } excess ? new SavedOverdispersion(excess.Statistic, excess.Df) : null,
        SavedModel.Of(fit.Model), fit.Fingerprint is null ? null : SavedFingerprint.Of(fit.Fingerprint),
        fit.BinnedResiduals.Map(bin => new SavedResidualBin(bin.Weight, bin.Eta, bin.Residual, bin.Se)),
        fit.PointSweep.Map(rule => new SavedPointEstimates(rule.Points, rule.Objective, rule.Fixed, rule.Sds)),
        fit.Posteriors?.Map(SavedPosteriors.Of), fit.BootstrapReplicates, fit.Strata, fit.FixedVariance,
        SavedQuantileResiduals.Of(fit.QuantileResiduals), fit.PlottedMargins?.Margins.Map(SavedMargin.Of));

    public GlmmFit Restore() => new(GpuGlmm.Family.Parse(Family.Split('/')[0], Family.Split('/')[^1]))
    {
        Formula = Formula,
        Converged = Converged,
        Trace = Trace.Map(step => new FitProgress(step.Iteration, step.Stage, step.Points, step.Objective)),
        Observations = Observations,
        IncompleteRows = IncompleteRows,
        Missing = Missing,
        Parameters = Parameters,
        LogLikelihood = LogLikelihood,
        LogPosterior = LogPosterior,
        Reml = Reml,
        Fixed = Fixed.Map(SavedCoefficient.Restore),
        Random = Random.Map(level => level.Restore()),
        ClassCandidates = ClassCandidates.Map(candidate => candidate.Restore()),
        MarginalSds = MarginalSds.Map(SavedCoefficient.Restore),
        Dispersion = Dispersion is null ? null : SavedCoefficient.Restore(Dispersion),
        Zero = Zero.Map(SavedCoefficient.Restore),
        LogDispersion = LogDispersion.Map(SavedCoefficient.Restore),
        Thresholds = Thresholds.Map(SavedCoefficient.Restore),
        Robust = Robust,
        Quadrature = Quadrature.Restore(),
        Device = Device,
        ReadTime = ReadTime,
        FitTime = FitTime,
        Warnings = Warnings.Map(warning => new FitWarning(warning.Code, warning.Message)),
        Evaluations = Passes,
        ConfidenceLevel = ConfidenceLevel,
        Intervals = IntervalNames[Intervals],
        Terms = Terms.Map(test => new TermTest(test.Term, test.Df, test.Statistic) { DenominatorDf = test.DenominatorDf }),
        Overdispersion = Overdispersion is { } excess ? new Overdispersion(excess.Statistic, excess.Df) : null,
        Model = Model.Restore(),
        Fingerprint = Fingerprint?.Restore(),
        BinnedResiduals = BinnedResiduals.Map(bin => new ResidualBin(bin.Weight, bin.Eta, bin.Residual, bin.Se)),
        PointSweep = PointSweep.Map(rule => new PointEstimates(rule.Points, rule.Objective, rule.Fixed, rule.Sds)),
        BootstrapReplicates = BootstrapReplicates ?? 0,
        Strata = Strata,
        FixedVariance = FixedVariance,
        QuantileResiduals = QuantileResiduals?.Restore(),
        PlottedMargins = Margins is null ? null : new MarginTable(Margins.Map(margin => margin.Restore()), Observations, ConfidenceLevel),
        Posteriors = Posteriors?.Map(level => level.Restore()),
    };
}

internal sealed record SavedStep(int Iteration, string Stage, IReadOnlyList<int> Points, double Objective);

internal sealed record SavedWarning(string Code, string Message);

internal sealed record SavedTermTest(string Term, int Df, double? Statistic, double? DenominatorDf);

internal sealed record SavedOverdispersion(double Statistic, double Df);

internal sealed record SavedResidualBin(double Weight, double Eta, double Residual, double Se);

internal sealed record SavedPointEstimates(int[] Points, double Objective, double[] Fixed, double[][] Sds);

internal sealed record SavedClass(SavedCoefficient Probability, SavedCoefficient[] Location);

internal sealed record SavedCoefficient(string Name, double? Estimate, double? StandardError, double? Lower, double? Upper, double? Df)
{
    public static SavedCoefficient Of(Coefficient c) => new(c.Name, c.Estimate, c.StandardError, c.Lower, c.Upper, c.Df);

    public static Coefficient Restore(SavedCoefficient c) =>
        new(c.Name, c.Estimate, c.StandardError) { Lower = c.Lower, Upper = c.Upper, Df = c.Df };
}

internal sealed record SavedRandomLevel(
    string Group, long Units, SavedCoefficient[] Sds, SavedCoefficient[] Correlations, SavedClass[]? Classes,
    SavedCoefficient[]? MarginalCorrelations, double VarianceShare)
{
    public static SavedRandomLevel Of(RandomLevel level) => new(
        level.Group, level.Units, level.Sds.Map(SavedCoefficient.Of), level.Correlations.Map(SavedCoefficient.Of),
        level.Classes.Map(c => new SavedClass(SavedCoefficient.Of(c.Probability), c.Location.Map(SavedCoefficient.Of))),
        level.MarginalCorrelations.Map(SavedCoefficient.Of), level.VarianceShare);

    public RandomLevel Restore() => new()
    {
        Group = Group,
        Units = Units,
        Sds = Sds.Map(SavedCoefficient.Restore),
        Correlations = Correlations.Map(SavedCoefficient.Restore),
        Classes = Classes.Map(c =>
            new LatentClass(SavedCoefficient.Restore(c.Probability)) { Location = c.Location.Map(SavedCoefficient.Restore) }),
        MarginalCorrelations = MarginalCorrelations.Map(SavedCoefficient.Restore),
        VarianceShare = VarianceShare,
    };
}

internal sealed record SavedCandidate(
    IReadOnlyList<int> Classes, int Parameters, double LogLikelihood, double Bic, bool Converged, int Starts, int Reached, bool Chosen)
{
    public static SavedCandidate Of(ClassCandidate c) =>
        new(c.Classes, c.Parameters, c.LogLikelihood, c.Bic, c.Converged, c.Starts, c.Reached, c.Chosen);

    public ClassCandidate Restore() => new()
    {
        Classes = Classes,
        Parameters = Parameters,
        LogLikelihood = LogLikelihood,
        Bic = Bic,
        Converged = Converged,
        Starts = Starts,
        Reached = Reached,
        Chosen = Chosen,
    };
}

internal sealed record SavedQuadrature(string Kind, IReadOnlyList<int> Points, double? Error, double? Shift, SavedCrossed? Crossed)
{
    private static readonly SavedNames<QuadratureKind> Kinds =
        new((QuadratureKind.Adaptive, "adaptive"), (QuadratureKind.Ordinary, "ordinary"));

    public static SavedQuadrature Of(QuadratureSummary rule) =>
        new(Kinds[rule.Kind], rule.Points, rule.Error, rule.Shift, rule.Crossed is null ? null : SavedCrossed.Of(rule.Crossed));

    public QuadratureSummary Restore() =>
        new() { Kind = Kinds[Kind], Points = Points, Error = Error, Shift = Shift, Crossed = Crossed?.Restore() };
}

internal sealed record SavedCrossed(string Method, int Effects, int Draws, double? EffectiveDraws, double? MonteCarloError)
{
    private static readonly SavedNames<CrossedMethod> Methods = new(
        (CrossedMethod.Exact, "exact"), (CrossedMethod.ImportanceSampling, "importance"), (CrossedMethod.LowerBound, "bound"),
        (CrossedMethod.Laplace, "laplace"));

    public static SavedCrossed Of(CrossedSummary c) => new(Methods[c.Method], c.Effects, c.Draws, c.EffectiveDraws, c.MonteCarloError);

    public CrossedSummary Restore() => new()
    {
        Method = Methods[Method],
        Effects = Effects,
        Draws = Draws,
        EffectiveDraws = EffectiveDraws,
        MonteCarloError = MonteCarloError,
    };
}

/// <summary>The hashes are hexadecimal text, since most readers of JSON would round a 64-bit number.</summary>
internal sealed record SavedFingerprint(string Response, Dictionary<string, string> Variables)
{
    public static SavedFingerprint Of(RowFingerprint print) =>
        new($"{print.Response:x16}", print.Variables.ToDictionary(pair => pair.Key, pair => $"{pair.Value:x16}"));

    public RowFingerprint Restore() => new(Parse(Response), Variables.ToDictionary(pair => pair.Key, pair => Parse(pair.Value)));

    private static ulong Parse(string hash) => ulong.Parse(hash, NumberStyles.HexNumber, CultureInfo.InvariantCulture);
}
