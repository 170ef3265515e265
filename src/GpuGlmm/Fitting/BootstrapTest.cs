using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Devices;
using GpuGlmm.Estimation;
using GpuGlmm.Inference;

namespace GpuGlmm.Fitting;

/// <summary>
/// The parametric bootstrap of likelihood-ratio tests: responses are drawn from the smaller model, and both models are fitted to them.
/// The observed statistic counts as one more replicate, so that the p-value is (1 + those at least as large) / (1 + all).
/// </summary>
internal sealed class BootstrapTest(Table data, int count, int seed, IProgress<FitProgress>? progress, CancellationToken cancellation)
{
    /// <summary>Statistics this close are equal as far as the searches can tell, as are those of all replicates on the boundary.</summary>
    private const double Tie = 2e-3;

    public Comparison Apply(Comparison comparison)
    {
        FitOptions.CheckReplicates(count);
        ComparedModel[] models = [.. comparison.Models];
        List<FitWarning> warnings = [.. comparison.Warnings];
        ModelDesign[] designs = Array.ConvertAll(models, model => model.Fit.OwnRows(data, model.Name, cancellation));
        for (int i = 1; i < models.Length; i++)
        {
            (GlmmFit small, GlmmFit large) = (models[i - 1].Fit, models[i].Fit);
            string both = $"{models[i].Name} against {models[i - 1].Name}";
            if ((small.Converged && large.Converged ? new ModelPair(small, large).BootstrapObstacle : "a fit did not converge") is { } why)
            {
                warnings.Add(new FitWarning("bootstrap", $"There is no bootstrap test of {both}, because {why}."));
                continue;
            }

            double[] replicates = Statistics(small, designs[i - 1], large, designs[i]);
            double observed = Math.Max(2 * (large.LogLikelihood - small.LogLikelihood), 0);
            if (replicates.Length < count)
                warnings.Add(new FitWarning("bootstrap", $"For {both}, {BootstrapIntervals.Failures(count, replicates.Length)}"));
            models[i] = models[i] with
            {
                Statistic = models[i].Statistic ?? observed,
                BootstrapPValue =
                    replicates.Length == 0 ? null : (1.0 + replicates.Count(x => x >= observed - Tie)) / (1 + replicates.Length),
            };
        }

        return new Comparison(Array.AsReadOnly(models), warnings.AsReadOnly());
    }

    /// <summary>The options that give a saved fit again.</summary>
    private static FitOptions OptionsOf(GlmmFit fit) => new()
    {
        Details = FitDetails.None,
        Reml = fit.Reml,
        Quadrature = fit.Quadrature.Kind,
        LevelPoints = fit.Random.Zip(fit.Quadrature.Points).Where(level => level.First.Classes.Count == 0)
            .ToDictionary(level => level.First.Group, level => level.Second),
        Classes =
            fit.Random.Where(level => level.Classes.Count > 0).ToDictionary(level => level.Group, level => (ClassCount)level.Classes.Count),
    };

    private double[] Statistics(GlmmFit small, ModelDesign smallRows, GlmmFit large, ModelDesign largeRows)
    {
        var sampler = new ResponseSampler(small, smallRows);
        (Refitter lower, Refitter upper) = (Prepare(small, smallRows), Prepare(large, largeRows));
        double? Statistic(int r) => sampler.Draw(seed, r) is var y && lower.Fit(y) is { } fewer && upper.Fit(y) is { } more
            ? Math.Max(2 * (more.LogLikelihood - fewer.LogLikelihood), 0) : null;
        return [.. Refitter.Replicate(count, Math.Min(lower.AtOnce, upper.AtOnce), progress, Statistic).OfType<double>()];
    }

    /// <summary>A saved model holds no search, so it is fitted once more to the observed responses.</summary>
    private Refitter Prepare(GlmmFit fit, ModelDesign design)
    {
        FitOptions options = OptionsOf(fit);

        // Nor does it number its crossed units.
        DesignSpec spec = design.Spec with
        {
            Levels = [.. design.Spec.Levels.Select((level, l) =>
                l < design.Rows.Levels.Length ? level : level with { Labels = design.UnitLabels(l) })],
        };
        using Executor executor = DeviceSelection.Open(new Workload(design.Rows, spec.Shape, fit.Family.Model), options, [], cancellation);
        var problem = FitProblem.Of(spec, DataSize.Of(design.Rows), new ParameterMap(spec, fit.Family.Model), options, executor);
        return new Refitter(Estimators.FitQuietly(problem, cancellation), design.Rows, cancellation);
    }
}
