using System.Diagnostics;
using GpuGlmm.Backends;
using GpuGlmm.Devices;
using GpuGlmm.Estimation;
using GpuGlmm.Fitting;
using GpuGlmm.Formulas;
using GpuGlmm.Inference;
using GpuGlmm.Numerics;
using GpuGlmm.Scale;
using GpuGlmm.Storage;

namespace GpuGlmm;

/// <summary>Fits generalised linear mixed models to nested and crossed data.</summary>
public static class Glmm
{
    /// <summary>Fits a model by maximum likelihood. Several fits may run at once.</summary>
    /// <param name="formula">The model in lme4's notation, such as <c>y ~ x + (1 | school/class)</c>.</param>
    /// <param name="data">The rows, in any order.</param>
    /// <param name="family">The response's distribution and link.</param>
    /// <param name="options">How to fit; the defaults if null.</param>
    /// <param name="progress">Told of each iteration.</param>
    /// <param name="cancellation">Stops the fit with an <see cref="OperationCanceledException"/>.</param>
    /// <exception cref="GlmmException">The data, formula or options cannot be used.</exception>
    public static GlmmFit Fit(
        string formula,
        Table data,
        Family family,
        FitOptions? options = null,
        IProgress<FitProgress>? progress = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(formula);
        ArgumentNullException.ThrowIfNull(data);
        ArgumentNullException.ThrowIfNull(family);
        options ??= new FitOptions();
        GlmmFit Run() => Fit(
            Formula.Parse(formula, name => data.ColumnNames.Contains(name), options.Further(family)),
            data, family, options, progress, cancellation);
        return options.Mpi ? Ranks.World.Together(Run) : Run();
    }

    /// <summary>Opens a fit that <see cref="FitReports.Save"/> wrote.</summary>
    /// <exception cref="GlmmException">The file is missing, truncated, corrupt, or from a later version.</exception>
    public static GlmmFit Load(string path) => ModelFile.Load(path);

    /// <summary>Compares fits of the same rows by likelihood-ratio tests, AIC and BIC.</summary>
    /// <param name="fits">Two or more fits, in any order.</param>
    /// <param name="names">Their names; if null, they are numbered.</param>
    /// <exception cref="GlmmException">The fits are of different rows, or are REML fits with different fixed effects.</exception>
    public static Comparison Compare(IReadOnlyList<GlmmFit> fits, IReadOnlyList<string>? names = null)
    {
        ArgumentNullException.ThrowIfNull(fits);
        return LikelihoodRatios.Compare(fits, names);
    }

    /// <summary>Adds to a comparison the p-values of a parametric bootstrap, which hold on the boundary and in small samples.</summary>
    /// <param name="comparison">The fits.</param>
    /// <param name="data">The rows that they were fitted to.</param>
    /// <param name="replicates">How many sets of responses each test draws from its smaller model.</param>
    /// <param name="seed">The same seed gives the same p-values.</param>
    /// <param name="progress">Told of each replicate.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="GlmmException">The fits are of other rows.</exception>
    public static Comparison Bootstrap(
        Comparison comparison,
        Table data,
        int replicates = 1000,
        int seed = 1,
        IProgress<FitProgress>? progress = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(comparison);
        ArgumentNullException.ThrowIfNull(data);
        return new BootstrapTest(data, replicates, seed, progress, cancellation).Apply(comparison);
    }

    private static GlmmFit Fit(
        Formula formula, Table data, Family family, FitOptions options, IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        options.Validate(family);
        Blocked.Threads = options.ThreadCount;
        long start = Stopwatch.GetTimestamp();
        if (options.Mpi)
            FitIdentity.RequireSame(FitIdentity.Settings(formula, family, options), Ranks.World);
        using Checkpoint? checkpoint = options.Checkpoint is { } path ? Checkpoint.Load(path, formula, family, options) : null;
        using EarlyStart early = EarlyStart.Begin(formula, family.Model, options);
        using IFitRows rows = options is { Memory: null, DataRoom: null, Mpi: false }
            ? RowsInMemory.Read(formula, data, family, options, cancellation)
            : RowsInParts.Read(formula, data, family, options, cancellation);
        early.Dispose();
        options.Timings?.End("reading", rows.ReadAt);
        var parameters = new ParameterMap(rows.Spec, family.Model);
        IEstimator estimator = Estimators.For(rows.Spec.Shape, family.Model, options);
        estimator.Check(rows.Spec, parameters, options, rows.Count);
        if (options.WarmStart is { } earlier)
            WarmStartCheck.Require(earlier, estimator, rows.Spec, parameters, family);
        if (options.Intervals == IntervalMethod.Bootstrap)
            BootstrapIntervals.Check(rows.Spec);
        Strata? strata = options.Strata is { } column ? Strata.Of(rows, column) : null;
        FitWarning[] ofWeights = WeightCheck.Warnings(rows, options);
        SearchLog? log = checkpoint?.Open(rows, progress);
        options.Timings?.End("preparing");

        using Executor executor = rows.Open(out DataSize size);
        options.Timings?.End("packing");
        var problem = FitProblem.Of(rows.Spec, size, parameters, options, executor);
        IProgress<FitProgress>? steps = options.Timings?.Follow(progress, () => problem.Likelihood.Evaluations) ?? progress;
        var iterations = new Iterations(options.IterationLimit, steps, cancellation) { Log = log, WeightScale = problem.WeightScale };
        Estimate estimate = estimator.Fit(problem, iterations);
        if (strata is not null)
            estimate = estimate with { ScoreProducts = strata.ScoreProducts(estimate, cancellation) };

        GlmmFit fit = FitAssembly.Build(estimate, family, strata?.Count);
        options.Timings?.End("standard errors and checks");
        if (family.Model.RangeSign != 0)
            fit = rows.Summarise((part, _) => LinkRange.Of(fit, part), (a, b) => a.Merge(b)).AddTo(fit);
        if (options.Intervals == IntervalMethod.Bootstrap)
            fit = BootstrapIntervals.Apply(fit, estimate, rows, progress, cancellation);
        if (options.Intervals == IntervalMethod.Profile)
            fit = new ProfileIntervals(fit, estimate, cancellation).Apply();
        if (options.Details != FitDetails.None)
            fit = rows.Detail(fit, estimate.Problem, estimate).AddTo(fit);
        if (options.Details.HasFlag(FitDetails.PointSweep))
        {
            fit = fit with
            {
                PointSweep = [.. estimate.Refits(cancellation).Select(refit => PointEstimates.Of(refit, estimate.Problem))],
                PlottedMargins = ReportMargins.Of(fit, rows, options.ThreadCount, cancellation),
            };
        }

        options.Timings?.End("intervals and details");
        return fit with
        {
            Trace = [.. iterations.Trace],
            IncompleteRows = rows.Incomplete,
            Missing = rows.Missing.ToDictionary(missing => missing.Column, missing => missing.Rows).AsReadOnly(),
            Warnings = [.. fit.Warnings, .. Satterthwaite.Advice(fit), .. ofWeights, .. rows.Warnings(), .. checkpoint?.Finish() ?? []],
            ReadTime = Stopwatch.GetElapsedTime(start, rows.ReadAt),
            FitTime = Stopwatch.GetElapsedTime(rows.ReadAt),
        };
    }
}
