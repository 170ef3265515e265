using GpuGlmm.Design;
using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation;

/// <summary>
/// Starts a search from an earlier fit of the same model. Its estimates are for its own standardised columns, so they are a good start
/// for any rows with much the same means and SDs, such as another fold, imputation or month of the same data.
/// </summary>
internal static class WarmStart
{
    /// <summary>The likelihood is stationary at an SD of zero, so none starts below this share of its usual start.</summary>
    private const double LeastShare = 0.1;

    public static void Check(GlmmFit earlier, IEstimator estimator, DesignSpec spec, ParameterMap parameters, Family family)
    {
        if (estimator is not QuadratureEstimator)
        {
            throw new GlmmException("A warm start is for nested models that are fitted by quadrature. "
                + "Linear models, crossed effects and latent classes find their own starts.");
        }

        static IEnumerable<string> Names(DesignSpec design) => design.Coefficients.Where(c => !c.Aliased).Select(c => c.Name)
            .Concat(design.Levels.SelectMany(level => level.Terms.Select(term => $"({term} | {level.Group})")));
        if (!Names(earlier.Model.Spec).SequenceEqual(Names(spec)) || earlier.Model.Estimates.Length != parameters.Count
            || (earlier.Family.Name, earlier.Family.Model.Link) != (family.Name, family.Model.Link))
        {
            throw new GlmmException("A warm start needs a fit with the same family, link and parameters, "
                + $"but that one is {earlier.Formula}, {earlier.Family.Name}, with {earlier.Parameters} parameters.");
        }
    }

    /// <summary>The <paramref name="usual"/> start, unless the options hold an earlier fit.</summary>
    public static double[] Or(FitProblem problem, double[] usual)
    {
        if (problem.Options.WarmStart is not { } earlier || Vectors.FirstNotFinite(earlier.Model.Estimates) >= 0)
            return usual;
        double[] x = [.. earlier.Model.Estimates];
        for (int l = 0; l < problem.Parameters.Levels.Length; l++)
        {
            foreach (int i in problem.Parameters.Levels[l].Diagonal.Select(e => problem.Parameters.LevelRange(l).Start.Value + e))
                x[i] = Math.CopySign(Math.Max(Math.Abs(x[i]), LeastShare * usual[i]), x[i]);
        }

        return x;
    }
}
