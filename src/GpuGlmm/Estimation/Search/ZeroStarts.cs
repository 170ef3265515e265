using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Estimation;

/// <summary>
/// Under zero inflation a zero can be explained in three ways: as structural, by a low effect of its unit, or by the family's own spread.
/// Each can give the likelihood a maximum, so each that the data leave open is a start. See docs/methods.md, "Several maxima".
/// </summary>
internal static class ZeroStarts
{
    /// <summary>
    /// The shares of the zeros that are structural at the start, when the inflation is to explain them and when it is not.
    /// </summary>
    private const double NearlyAll = 0.95, Few = 0.05;

    /// <summary>An η of minus this makes the counts of a unit zero, even over a hundred rows.</summary>
    private const double Emptying = 5;

    /// <summary>
    /// Units with only zeros can give a second maximum if, with effects that low, they would make up this share of their level's variance.
    /// Fewer are moved between their modes one by one, as the search goes.
    /// </summary>
    private const double NotableShare = 0.5;

    /// <summary>A start in which the inflation has taken such units has this share of the usual starting SD.</summary>
    private const double Narrowing = 0.5;

    /// <summary>Coefficients of the zeros that all have standard errors below 0.05 are not in doubt.</summary>
    private const double DecisiveVariance = 0.05 * 0.05;

    /// <summary>A standardised slope of the log odds beyond this is a step, from no structural zeros to nothing else.</summary>
    private const double StepSlope = 10;

    /// <summary>About the most that such a step gains by chance, where the last few rows along a covariate happen to be zeros.</summary>
    private const double ChanceGain = 5;

    /// <param name="problem">The model, whose levels are all normal.</param>
    /// <param name="x">The maximum that has been found.</param>
    /// <param name="variance">The variance of each parameter there.</param>
    public static IEnumerable<double[]> For(FitProblem problem, double[] x, Func<int, double> variance) =>
        problem.Spec.Shape.Zeros == ZeroKind.Inflated ? [.. ByEffects(problem, x), .. ByFamily(problem, x, variance)] : [];

    /// <summary>
    /// What to take off the height of a point before it is ranked. Nearly any data have a direction in which the likelihood rises a little
    /// for ever, as π becomes a step at the end of a covariate's range. That is no maximum, and should not displace one.
    /// </summary>
    public static double Discount(ParameterMap parameters, double[] x)
    {
        DesignColumn[] columns = parameters.Shape.Zero?.Columns ?? [];
        return columns.Zip(x[parameters.ZeroRange]).Any(each => each.First.Value != DesignColumn.None && Math.Abs(each.Second) > StepSlope)
            ? ChanceGain
            : 0;
    }

    /// <summary>How far below a typical unit's effect one lies that gives only zeros.</summary>
    public static double Gap(FitProblem problem)
    {
        double typical = problem.Parameters.Family.LinkOf(problem.Facts.WithoutZeros(ZeroKind.Inflated).Mean);
        return (Math.Max(typical, 0) + Emptying * problem.EffectScale) / problem.Likelihood.Unit;
    }

    /// <summary>
    /// For each level with many empty units, a start with an SD that reaches down to them, and one that leaves them to π.
    /// </summary>
    private static IEnumerable<double[]> ByEffects(FitProblem problem, double[] x)
    {
        ParameterMap parameters = problem.Parameters;
        double[] usual = EffectUnit.Start(problem, problem.Facts);
        double gap = Gap(problem);
        double[] empty = parameters.Levels.Length == 0 ? [] : UnitResponses.EmptyShares(problem);
        bool any = false;
        for (int l = 0; l < empty.Length; l++)
        {
            int first = parameters.LevelRange(l).Start.Value;
            double present = x[first] * x[first], added = empty[l] * gap * gap;
            if (added < NotableShare * present || added == 0)
                continue;
            any = true;
            double[] wide = WithShare(problem, x, problem.Facts.Structural);
            wide[first] = Math.Max(Math.Sqrt(present + added), gap / 3);
            yield return wide;
        }

        if (!any)
            yield break;
        double[] narrow = WithShare(problem, x, NearlyAll);
        for (int i = parameters.AuxiliaryRange.End.Value; i < narrow.Length; i++)
            narrow[i] = Narrowing * usual[i];
        yield return narrow;
    }

    /// <summary>
    /// Starts in which the inflation takes nearly all the zeros, and few. Where the zeros or the dispersion have a formula, the two may
    /// also share the zeros the other way round, with the slopes of both reversed. That maximum stays however large the data grow.
    /// </summary>
    private static IEnumerable<double[]> ByFamily(FitProblem problem, double[] x, Func<int, double> variance)
    {
        ParameterMap parameters = problem.Parameters;
        ModelShape shape = parameters.Shape;
        int[] slopes = [.. Slopes(shape.Dispersion, parameters.DispersionRange), .. Slopes(shape.Zero, parameters.ZeroRange)];
        bool canSwap = slopes.Length > 0 && parameters.Family.Dispersion is not null;
        IEnumerable<int> ofZeros = Enumerable.Range(parameters.ZeroRange.Start.Value, parameters.Auxiliary.ZeroCount);
        if (!canSwap && ofZeros.All(i => variance(i) < DecisiveVariance))
            yield break;
        yield return WithShare(problem, x, NearlyAll);
        yield return WithShare(problem, x, Few);
        if (slopes.Length > 0)
            yield return [.. x.Select((value, i) => slopes.Contains(i) ? -value : value)];
    }

    /// <summary>
    /// The usual start with this share of the zeros structural, but with the slopes and the variances that have been found.
    /// </summary>
    private static double[] WithShare(FitProblem problem, double[] x, double structural)
    {
        ParameterMap parameters = problem.Parameters;
        double[] start = EffectUnit.Start(problem, problem.Facts with { Structural = structural });
        foreach (int c in Slopes(parameters.Shape.Fixed))
            start[c] = x[c];
        x.AsSpan(parameters.AuxiliaryRange.End..).CopyTo(start.AsSpan(parameters.AuxiliaryRange.End..));
        return start;
    }

    private static IEnumerable<int> Slopes(PredictorShape? formula, Range range) =>
        Slopes(formula?.Columns ?? []).Select(c => range.Start.Value + c);

    private static IEnumerable<int> Slopes(DesignColumn[] columns) =>
        Enumerable.Range(0, columns.Length).Where(c => columns[c] != DesignColumn.One);
}
