using GpuGlmm.Kernels.Families;

namespace GpuGlmm;

/// <summary>The function that maps a response's mean to the linear predictor.</summary>
public enum Link
{
    /// <summary>log(p / (1 - p)).</summary>
    Logit,

    /// <summary>The standard normal quantile of p.</summary>
    Probit,

    /// <summary>log(-log(1 - p)).</summary>
    Cloglog,

    /// <summary>log(mean).</summary>
    Log,

    /// <summary>The mean itself.</summary>
    Identity,

    /// <summary>1 / mean.</summary>
    Inverse,

    /// <summary>The square root of the mean.</summary>
    Sqrt,
}

/// <summary>The distribution of the response, with its link.</summary>
public sealed record Family
{
    private Family(FamilyModel model) => Model = model;

    /// <summary>The name that the command line uses, such as <c>binomial</c>.</summary>
    public string Name => Model.Name;

    /// <summary>The link.</summary>
    public Link Link => Enum.Parse<Link>(Model.Link, ignoreCase: true);

    internal FamilyModel Model { get; }

    /// <summary>Whether the response is the linear predictor plus a normal error of one size, as t tests assume.</summary>
    internal bool HasNormalErrors => Model.IsLinear;

    /// <summary>0/1, two-valued text, or <c>cbind(successes, failures)</c>; with the logit, probit, cloglog or log link.</summary>
    public static Family Binomial(Link link = Link.Logit) => Parse("binomial", link.ToString());

    /// <summary>Counts, with the log link.</summary>
    public static Family Poisson() => Parse("poisson");

    /// <summary>Counts, with the log, sqrt or identity link.</summary>
    public static Family Poisson(Link link) => Parse("poisson", link.ToString());

    /// <summary>A linear mixed model, fitted in closed form.</summary>
    public static Family Gaussian() => Parse("gaussian");

    /// <summary>Normal responses, with the identity or log link.</summary>
    public static Family Gaussian(Link link) => Parse("gaussian", link.ToString());

    /// <summary>Counts with variance μ + μ² / k, with the log link.</summary>
    public static Family NegativeBinomial() => Parse("negbin");

    /// <summary>Positive values with a constant coefficient of variation, with the log link.</summary>
    public static Family Gamma() => Parse("gamma");

    /// <summary>Positive values, with the log, inverse or identity link. R's <c>Gamma()</c> has the inverse link.</summary>
    public static Family Gamma(Link link) => Parse("gamma", link.ToString());

    /// <summary>Proportions strictly between 0 and 1, with variance μ (1 - μ) / (1 + φ) and the logit link.</summary>
    public static Family Beta() => Parse("beta");

    /// <summary><c>cbind(successes, failures)</c>, where each row's probability has a beta distribution; with the logit link.</summary>
    public static Family BetaBinomial() => Parse("betabinomial");

    /// <summary>Ordered categories with P(Y ≤ c) = F(threshold c - η); with the logit, probit or cloglog link.</summary>
    public static Family Ordinal(Link link = Link.Logit) => Parse("ordinal", link.ToString());

    /// <summary>Finds a family by the names that the command line uses. Without a link, it takes the family's usual one.</summary>
    /// <exception cref="GlmmException">There is no such family, or it has no such link.</exception>
    public static Family Parse(string name, string? link = null)
    {
        var links = new List<string>();
        foreach (FamilyModel model in FamilyRegistry.All)
        {
            if (!model.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
                continue;
            if (link is null || model.Link.Equals(link, StringComparison.OrdinalIgnoreCase))
                return new Family(model);
            links.Add(model.Link);
        }

        throw new GlmmException(links.Count > 0
            ? $"The {name} family has no link '{link}'. Its links are: {string.Join(", ", links)}."
            : $"There is no family '{name}'. The families are: {string.Join(", ", FamilyRegistry.All.Select(f => f.Name).Distinct())}.");
    }

    /// <summary>The family and link, such as <c>binomial (logit)</c>.</summary>
    public override string ToString() => $"{Model.Name} ({Model.Link})";
}
