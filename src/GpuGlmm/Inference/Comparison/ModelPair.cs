using GpuGlmm.Design;
using GpuGlmm.Formulas;
using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Inference;

/// <summary>How a model stands to one with more parameters, as far as their formulas and families show.</summary>
internal sealed class ModelPair(GlmmFit small, GlmmFit large)
{
    private readonly DesignSpec inner = small.Model.Spec, outer = large.Model.Spec;

    /// <summary>Whether the smaller model's family is the limit of the larger one's, as the Poisson is of the negative binomial.</summary>
    private bool GainsDispersion => small.Family.Link == large.Family.Link && large.Family.Model.Limit == small.Family.Name;

    /// <summary>Whether the smaller model is the larger one with no structural zeros.</summary>
    private bool GainsZeros => inner.Shape.Zeros == ZeroKind.None && outer.Shape.Zeros == ZeroKind.Inflated;

    /// <summary>Why the likelihood ratio has no chi-squared limit, or null.</summary>
    public string? Obstacle => NoRatio ?? (Classes(small).SequenceEqual(Classes(large)) ? null
        : "their latent classes differ, which takes a bootstrap test");

    /// <summary>Why it can't be bootstrapped either, or null.</summary>
    public string? BootstrapObstacle => NoRatio
        ?? (inner.Response is { Weights: not null, WeightsAreTrials: false } ? "a row with a weight stands for rows that are not there"
            : null);

    private string? NoRatio =>
        small.Parameters == large.Parameters ? "they have the same number of parameters"
        : small.Family.ToString() != large.Family.ToString() && !GainsDispersion ? "their families or links differ"
        : inner.Shape.Zeros != outer.Shape.Zeros && !GainsZeros ? "their models for zeros are not nested (compare their AIC)"
        : Array.Exists(outer.Levels, level => level.Weights is not null) ? "level weights give a pseudo-likelihood (use the Wald tests)"
        : inner.Survey is { RowsSampled: true } || outer.Survey is { RowsSampled: true }
            ? "sampling weights give a pseudo-likelihood (use the Wald tests)"
        : (small.LogPosterior ?? large.LogPosterior) is not null ? "a fit with a prior is not at the maximum of its likelihood"
        : null;

    /// <summary>Whether every term of the smaller model is in the larger one. Models may be nested even so, as x is in factor(x).</summary>
    public bool EvidentlyNested => HasFixed(outer, inner) && Offsets(inner).SequenceEqual(Offsets(outer))
        && HasFurther(outer.Zero, inner.Zero) && HasFurther(outer.Dispersion, inner.Dispersion)
        && Enumerable.Range(0, inner.Levels.Length).All(l => Match(l) is >= 0 and int m && Effects(inner, l).IsSubsetOf(Effects(outer, m)));

    /// <summary>The variances, overdispersion and structural zeros that only the larger model has.</summary>
    public int BoundaryParameters =>
        Math.Max(Variances(large) - Variances(small), 0) + (GainsDispersion ? 1 : 0) + (GainsZeros ? 1 : 0);

    /// <summary>Whether the columns of X are the same, which restricted likelihoods need.</summary>
    public bool SameFixed => Columns(inner).SetEquals(Columns(outer)) && Offsets(inner).SequenceEqual(Offsets(outer));

    private static bool HasFurther(PredictorSpec? whole, PredictorSpec? part) => part is null || part.Coefficients.All(c =>
        c.Name == MatrixLayout.Intercept || (whole?.Coefficients.Any(other => Sorted(other.Name) == Sorted(c.Name)) ?? false));

    private static int Variances(GlmmFit fit) => fit.Random.Sum(level => level.Classes.Count == 0 ? level.Sds.Count : 0);

    private static IEnumerable<(long Units, int Classes)> Classes(GlmmFit fit) =>
        fit.Random.Where(level => level.Classes.Count > 1).Select(level => (level.Units, level.Classes.Count));

    private static IEnumerable<string> Offsets(DesignSpec spec) =>
        Formula.Parse(spec.Formula).Offsets.Select(offset => offset.Text).Order();

    /// <summary>a:b and b:a are one term.</summary>
    private static string Sorted(string name) => string.Join(':', name.Split(':').Order(StringComparer.Ordinal));

    private static HashSet<string> Columns(DesignSpec spec) => [.. spec.FixedNames().Select(Sorted)];

    private static bool HasFixed(DesignSpec whole, DesignSpec part) => Columns(part).IsSubsetOf(Columns(whole))
        || (Formula.Parse(whole.Formula).Fixed.Intercept && Terms(part).IsSubsetOf(Terms(whole)));

    /// <summary>The fixed terms, with a polynomial standing for each of its powers, so that x and poly(x, 2) are in poly(x, 3).</summary>
    private static HashSet<string> Terms(DesignSpec spec) => [.. Formula.Parse(spec.Formula).Fixed.Terms.SelectMany(term => term.Variables
        .Select(variable => Powers(variable, spec)).Aggregate((left, right) => from a in left from b in right select $"{a}:{b}")
        .Select(Sorted))];

    private static IEnumerable<string> Powers(Expression variable, DesignSpec spec) => variable is FunctionCall { Function: "poly" } poly
        ? Enumerable.Range(1, BasisCall.Of(poly, spec.Constants).Degree).Select(k => k == 1 ? poly.First.Text : $"I({poly.First}^{k})")
        : [variable.Text];

    /// <summary>The pairs of a level's effects whose covariance is free.</summary>
    private static HashSet<(string, string)> Effects(DesignSpec spec, int level)
    {
        var effects = spec.Levels[level].Terms.Zip(spec.Shape.Levels[level].Blocks).ToArray();
        return [.. from a in effects from b in effects where a.Second == b.Second select (a.First, b.First)];
    }

    /// <summary>The larger model's level with the same units, which it may call school:class where the other says class.</summary>
    private int Match(int level) => Enumerable.Range(0, outer.Levels.Length).FirstOrDefault(
        m => large.Random[m].Units == small.Random[level].Units && outer.Levels[m].Columns.Intersect(inner.Levels[level].Columns).Any(),
        -1);
}
