using System.Diagnostics;
using GpuGlmm.Backends;
using GpuGlmm.Estimation;
using GpuGlmm.Fitting;
using GpuGlmm.Formulas;
using GpuGlmm.Inference;
using GpuGlmm.Scale;
using GpuGlmm.Storage;

namespace GpuGlmm;

/// <summary>Fits generalised linear mixed models to nested data.</summary>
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
        GlmmFit Run() =>
            Fit(Formula.Parse(formula, name => data.ColumnNames.Contains(name)), data, family, options, progress, cancellation);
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

    private static GlmmFit Fit(
        Formula formula, Table data, Family family, FitOptions options, IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        options.Validate(family);
        long start = Stopwatch.GetTimestamp();
        if (options.Mpi)
            FitIdentity.RequireSame(FitIdentity.Settings(formula, family, options), Ranks.World);
        using Checkpoint? checkpoint = options.Checkpoint is { } path ? Checkpoint.Load(path, formula, family, options) : null;
        using IFitRows rows = options is { Memory: null, DataRoom: null, Mpi: false }
            ? RowsInMemory.Read(formula, data, family, options, cancellation)
            : RowsInParts.Read(formula, data, family, options, cancellation);
        var parameters = new ParameterMap(rows.Spec, family.Model);
        IEstimator estimator = Estimators.For(rows.Spec.Shape, family.Model, options);
        estimator.Check(rows.Spec, parameters, options, rows.Count);
        int limit = options.MaxIterations ?? (options.Optimizer == Optimizer.Em ? 5000 : 500);
        SearchLog? log = checkpoint?.Open(rows, progress);

        using Executor executor = rows.Open(out DataSize size);
        var problem = FitProblem.Of(rows.Spec, size, parameters, options, executor);
        var iterations = new Iterations(limit, progress, cancellation) { Log = log, WeightScale = problem.WeightScale };
        Estimate estimate = estimator.Fit(problem, iterations);

        GlmmFit fit = FitAssembly.Build(estimate, family);
        if (options.Intervals == IntervalMethod.Profile)
            fit = new ProfileIntervals(fit, estimate, cancellation).Apply();
        if (options.Details != FitDetails.None)
            fit = rows.Detail(fit, estimate.Problem, estimate).AddTo(fit);
        if (options.Details.HasFlag(FitDetails.PointSweep))
            fit = fit with { PointSweep = [.. estimate.Refits(cancellation).Select(refit => PointEstimates.Of(refit, estimate.Problem))] };
        return fit with
        {
            Trace = [.. iterations.Trace],
            IncompleteRows = rows.Incomplete,
            Missing = rows.Missing.ToDictionary(missing => missing.Column, missing => missing.Rows).AsReadOnly(),
            Warnings = [.. fit.Warnings, .. rows.Warnings(), .. checkpoint?.Finish() ?? []],
            ReadTime = Stopwatch.GetElapsedTime(start, rows.ReadAt),
            FitTime = Stopwatch.GetElapsedTime(rows.ReadAt),
        };
    }
}
