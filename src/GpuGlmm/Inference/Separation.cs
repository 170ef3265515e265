using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>
/// Finds coefficients whose maximum is at infinity, because some combination of the columns is never on the wrong side of a response.
/// That is a property of the data alone, the same with random effects and without. So Newton's method is run on the plain GLM: its steps
/// vanish at a finite maximum, but under separation each moves the separated rows' η on by about 1, however little is left to gain.
/// See docs/methods.md, "Separation".
/// </summary>
internal static class Separation
{
    /// <summary>A log-likelihood above this predicts every response, which leaves nothing for random effects to explain.</summary>
    public const double PerfectFit = -1e-3;

    /// <summary>
    /// A search that converges under separation leaves a variance of a million. Below this one, the data need not be asked.
    /// </summary>
    private const double SuspectVariance = 100;

    /// <summary>The decrement at which nothing is left to gain; and in large data, that for each row, which stays above rounding.</summary>
    private const double NoGain = 1e-7, NoGainPerRow = 1e-11;

    /// <summary>A step in a standardised coefficient, or a share of the longest such step, that is no more than rounding.</summary>
    private const double NoStep = 1e-5;

    /// <summary>
    /// So near a finite maximum, however far out, a step is a tiny share of the last. Under separation it is about as long.
    /// </summary>
    private const double Vanishing = 0.1;

    /// <summary>Each step cuts the decrement by about e under separation, so 40 are usual.</summary>
    private const int MostSteps = 100;

    /// <summary>The names of the separated coefficients.</summary>
    public static string[] Coefficients(FitProblem problem, Estimate estimate, double[][] covariance)
    {
        int p = problem.Parameters.Fixed;
        bool suspect = !estimate.Converged;
        for (int j = 0; j < p; j++)
            suspect |= !(covariance[j][j] < SuspectVariance);
        if (!suspect || p == 0 || problem.Parameters.Family is { IsContinuous: true } or { EtaHasUnits: true }
            || LastStep(problem)?[..p] is not { } direction || direction.Max(Math.Abs) is not (> NoStep and var longest))
            return [];

        double[][] map = problem.Spec.FixedMap;
        bool IsVast(params int[] sum) =>
            Math.Abs(sum.Sum(i => Dense.Dot(map[i], direction))) > NoStep * longest * sum.Sum(i => map[i].Sum(Math.Abs));
        List<string> names = [.. problem.Spec.Coefficients.Where(c => !c.Aliased && IsVast(c.Column)).Select(c => c.Name)];

        // A separated reference level takes the intercept and all its factor's contrasts with it, but leaves their sums finite.
        string[] all = problem.Spec.FixedNames();
        foreach (TermSpec term in names is ["(Intercept)", ..] ? problem.Spec.Terms : [])
        {
            if (Array.Find(problem.Spec.Variables, variable => variable.Name == term.Label) is { Levels: [string reference, ..] }
                && term.Columns.Length > 0 && term.Columns.All(column => IsVast(column) && !IsVast(0, column)))
            {
                names.RemoveAll(name => term.Columns.Any(column => all[column] == name));
                string contrasts = Factors.List([.. term.Columns.Select(column => all[column])]);
                names.Add($"{term.Label} = '{reference}' (the reference for {contrasts})");
            }
        }

        return [.. names];
    }

    public static FitWarning Warning(string[] names)
    {
        string[] terms = names.Length > 1 ? Array.FindAll(names, name => name != "(Intercept)") : names;
        return new FitWarning("separation", $"{Factors.List(terms)} {(terms.Length == 1 ? "predicts" : "predict")} some responses "
            + "perfectly, so no finite estimate exists: the figures shown, and their tests, mean nothing. Merge the levels "
            + "concerned, or remove the term.");
    }

    /// <summary>
    /// Newton's step for the plain GLM, one step after nothing was left to gain; null if it vanishes or the search fails.
    /// </summary>
    private static double[]? LastStep(FitProblem problem)
    {
        var glm = new PlainGlm(problem);
        Position? at = Position.Of(glm, glm.Start);
        Cholesky? information = null;
        bool exhausted = false;
        double previous = 0;
        for (int steps = 0; steps < MostSteps && at is not null; steps++)
        {
            // Thresholds have no analytic information, and only differences along the last round's axes keep the small eigenvalues.
            information = information is not null && at.X.Length > glm.FixedCount
                ? Curvatures.Observed(glm, at, information)
                : Curvatures.Approximate(glm, at);
            double[] step = information.Solve(at.Gradient);
            double length = step[..glm.FixedCount].Max(Math.Abs);
            if (exhausted)
                return length > Vanishing * previous ? step : null;
            previous = length;
            exhausted = Dense.Dot(step, at.Gradient) < Math.Max(NoGain, NoGainPerRow * problem.Facts.Weight);
            at = exhausted ? Position.Of(glm, Dense.Add(at.X, step)) : LineSearch.Backtrack(glm, at, step);
        }

        return null;
    }
}
