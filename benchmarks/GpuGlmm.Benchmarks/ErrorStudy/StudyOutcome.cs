using System.Diagnostics;
using GpuGlmm.Tests.HardModels;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Optimization;

namespace GpuGlmm.Benchmarks;

/// <summary>A fit of the error study, and what the exact likelihood says of it.</summary>
/// <param name="Model">The model.</param>
/// <param name="Fit">Its fit.</param>
/// <param name="Seconds">The time of the fit, on one thread.</param>
/// <param name="Exact">The exact log-likelihood at the estimates.</param>
internal sealed record StudyOutcome(StudyModel Model, GlmmFit Fit, double Seconds, double Exact)
{
    /// <summary>The stated error must be at least half the true one wherever that is above this.</summary>
    public const double Notable = 0.002;

    /// <summary>
    /// What the defaults promise where they give no warning: the distance from the maximum in standard errors, the loss of log-likelihood
    /// against any other maximum, and the relative error of a standard error.
    /// </summary>
    private const double MostShift = 0.1, MostLoss = 0.1, MostRelativeError = 0.05;

    /// <summary>Parameters that are all within this many standard errors of the estimates would lead to the same maximum.</summary>
    private const double Near = 3;

    /// <summary>The evaluations of the exact likelihood that a climb from them may take: usually, and for a chain, which is dear.</summary>
    private const int MostEvaluations = 250, ChainEvaluations = 50;

    /// <summary>Separated data have no estimates at which to judge.</summary>
    public bool Separated { get; private init; }

    /// <summary>The verdict on the estimates; null unless the fit has the default rule, and a maximum.</summary>
    public Judgement? Judgement { get; private init; }

    /// <summary>How much higher another maximum is.</summary>
    public double Loss { get; private init; }

    public double TrueError => Math.Abs(Fit.LogLikelihood - Exact);

    public bool HasError => !Separated && !(TrueError <= Notable);

    public bool StatesError => HasError && Fit.Quadrature.Error >= TrueError / 2;

    public bool IsMaximum => Judgement is { } own && Loss < MostLoss && (own.Shift < MostShift || Fit.Quadrature.Shift > own.Shift / 2);

    public bool HasRightErrors => Judgement is { } own && Math.Abs(own.Ratio - 1) < MostRelativeError;

    public bool FalseSeparation => Warns("separation") && !Separated;

    public bool Unconverged => !Separated && !Fit.Converged;

    public bool IsFaulty =>
        HasError != StatesError || FalseSeparation || Unconverged || (Judgement is not null && !(IsMaximum && HasRightErrors));

    public static StudyOutcome Of(StudyModel model)
    {
        long start = Stopwatch.GetTimestamp();
        GlmmFit fit = model.Fit();
        double seconds = Stopwatch.GetElapsedTime(start).TotalSeconds;
        var outcome = new StudyOutcome(model, fit, seconds, model.Exact(Judgement.Values(fit)));
        if (outcome.Warns("separation") && (model.IsSorted || outcome.RisesOutwards()))
            return outcome with { Separated = true };
        return model.Rule == StudyModel.Auto
            ? outcome with { Judgement = Judgement.Of(fit, model.Exact), Loss = outcome.OtherMaximum() - outcome.Exact }
            : outcome;
    }

    public override string ToString() =>
        $"model {Model.Number} ({Model.Recipe}), {Model.Rule} at {string.Join(" and ", Fit.Quadrature.Points)}: {Seconds:F1} s, "
        + $"{Fit.Trace.Count} steps, stated error {Fit.Quadrature.Error:G3}, true {TrueError:G3}, "
        + $"stated shift {Fit.Quadrature.Shift:F3}, true {Judgement?.Shift:F3}, loss {Loss:F2}, ratio of errors {Judgement?.Ratio:F3}, "
        + $"estimates {string.Join(' ', Judgement.Values(Fit).Select(value => $"{value:G3}"))}, "
        + $"warnings [{string.Join(", ", Fit.Warnings.Select(warning => warning.Code))}]";

    private bool Warns(string code) => Fit.Warnings.Any(warning => warning.Code == code);

    /// <summary>
    /// Whether the true likelihood is as high with the whole linear predictor doubled, so that no maximum has been passed.
    /// </summary>
    private bool RisesOutwards()
    {
        double Doubled(Coefficient c) => (c == Fit.Dispersion || Fit.Random[0].Correlations.Contains(c) ? 1 : 2) * (c.Estimate ?? 0);
        return Model.Exact([.. Judgement.Estimates(Fit).Select(Doubled)]) > Exact - Notable;
    }

    /// <summary>
    /// The highest exact log-likelihood that Nelder and Mead's method finds from the parameters of the recipe. Where units were emptied, it
    /// also starts with four times the SDs, as those units ask.
    /// </summary>
    private double OtherMaximum()
    {
        if (Model.Truth is not { } truth)
            return Exact;
        double[] wide = [.. truth.Select((value, i) => i == Fit.Random.Count - 1 ? 4 * value : value)];
        double[][] starts = Model.Recipe is CountModel { Empty: > 0 } ? [truth, wide] : [truth];
        double highest = Exact;
        var lowered = ObjectiveFunction.Value(at =>
        {
            double value = Model.Exact([.. at]);
            highest = value > highest ? value : highest;
            return double.IsFinite(value) ? -value : double.MaxValue;
        });
        int evaluations = Fit.Random.Count > 1 ? ChainEvaluations : MostEvaluations;
        foreach (double[] start in starts.Where(IsFar))
        {
            try
            {
                NelderMeadSimplex.Minimum(lowered, CreateVector.Dense(start), CreateVector.Dense(start.Length, 0.3), 1e-6, evaluations);
            }
            catch (MaximumIterationsException)
            {
                // Any point above the fit shows a fault, whether or not it is a maximum.
            }
        }

        return highest;
    }

    private bool IsFar(double[] start) =>
        Judgement.Estimates(Fit).Zip(start, (c, value) => (value - c.Estimate) / c.StandardError).Any(z => !(z * z < Near * Near));
}
