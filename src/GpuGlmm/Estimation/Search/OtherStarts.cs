using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation;

/// <summary>A start from which a search might reach another maximum.</summary>
/// <param name="X">ψ.</param>
/// <param name="NearZero">Whether it is the first maximum with one variance near zero, and so near any maximum that it would reach.</param>
internal sealed record OtherStart(double[] X, bool NearZero);

/// <summary>
/// Where to look for a higher maximum than the one that has been found. Units of very unequal precision can give a variance two maxima,
/// one at or near zero where the precise units agree, and one further out where the others differ. An extreme value of a covariate can
/// likewise give its slope one maximum that suits that row and one that suits the rest. See docs/methods.md, "Several maxima".
/// </summary>
internal static class OtherStarts
{
    /// <summary>
    /// How far below the first maximum another start may be and still be followed: before it has been climbed, if it has only a variance
    /// changed; and after, when only the error of the rough likelihood that it climbed is unknown.
    /// </summary>
    public const double StartMargin = 20, RoughMargin = 3;

    /// <summary>Where posteriors may have two modes, a rough likelihood can miss about this much more for each unit.</summary>
    public const double RoughErrorOfUnit = 0.05;

    /// <summary>An SD that is this many standard errors from zero has too much evidence behind it for zero to compete.</summary>
    private const double Decisive = 15;

    /// <summary>An SD within this many standard errors of zero may be the lower of two maxima.</summary>
    private const double Weak = 2;

    /// <summary>The factors by which an SD is shrunk, and by which the usual starting SD is enlarged.</summary>
    private const double Shrinkage = 0.05, Enlargement = 3;

    /// <summary>Columns are scaled by the spread of their bulk, so a mean square above this comes from a few extreme rows.</summary>
    private const double ExtremeMeanSquare = 4;

    /// <summary>These starts and then the <see cref="ZeroStarts"/>, for a maximum with its information.</summary>
    public static OtherStart[] All(FitProblem problem, double[] x, Cholesky information)
    {
        var covariance = new Lazy<double[][]>(information.Inverse);
        return
        [
            .. For(problem, x, i => information.Matrix[i][i]),
            .. ZeroStarts.For(problem, x, i => covariance.Value[i][i]).Select(start => new OtherStart(start, NearZero: false)),
        ];
    }

    /// <param name="problem">The model, whose levels are all normal.</param>
    /// <param name="x">The maximum that has been found.</param>
    /// <param name="information">The diagonal of the information there, by parameter.</param>
    public static IEnumerable<OtherStart> For(FitProblem problem, double[] x, Func<int, double> information)
    {
        ParameterMap parameters = problem.Parameters;
        double[] usual = EffectUnit.Start(problem, problem.Facts), forExtremes = [.. usual];
        for (int l = 0; l < parameters.Levels.Length; l++)
        {
            LevelParameters level = parameters.Levels[l];
            int first = parameters.LevelRange(l).Start.Value;
            foreach (int e in level.Diagonal)
            {
                int row = level.Entries[e].Row, i = first + e, z = level.Shape.Columns[row];
                double errors = Math.Abs(x[i]) * Math.Sqrt(Math.Abs(information(i)));
                bool InRow(int k) => k >= first && k - first < level.Entries.Count && level.Entries[k - first].Row == row;
                if (errors is > Shrinkage * Weak and < Decisive)
                    yield return new OtherStart([.. x.Select((value, k) => InRow(k) ? Shrinkage * value : value)], NearZero: true);
                if (errors < Weak)
                    yield return new OtherStart([.. x.Select((value, k) => k == i ? Enlargement * usual[i] : value)], NearZero: false);
                if (problem.Facts.Random[z][z] > ExtremeMeanSquare)
                    forExtremes[i] /= problem.Facts.LargestZ[z];
            }
        }

        if (!forExtremes.AsSpan().SequenceEqual(usual))
            yield return new OtherStart(forExtremes, NearZero: false);
    }
}
