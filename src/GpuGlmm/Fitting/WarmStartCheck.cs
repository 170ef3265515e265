using GpuGlmm.Design;
using GpuGlmm.Estimation;

namespace GpuGlmm.Fitting;

/// <summary>Refuses a <see cref="WarmStart"/> from a fit of another model, or for an estimator that finds its own starts.</summary>
internal static class WarmStartCheck
{
    public static void Require(GlmmFit earlier, IEstimator estimator, DesignSpec spec, ParameterMap parameters, Family family)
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
}
