using System.CommandLine;

namespace GpuGlmm.Cli;

/// <summary>The flags that name a family, its link, and any formulas for its zeros and its dispersion.</summary>
internal sealed class FamilyFlags(Command command)
{
    private readonly Option<string> family =
        command.Value("--family", "NAME", "Required: binomial, poisson, gaussian, negbin, gamma, ordinal, beta or betabinomial.");
    private readonly Option<string> link =
        command.Value("--link", "NAME", "logit, probit, cloglog, log, identity, inverse or sqrt. Default: the usual one; for gamma, log.");
    private readonly Option<string> zeroInflation =
        command.Value("--zero-inflation", "FORMULA", "Structural zeros, with a formula for their log odds, such as \"~ 1\" or \"~ x\".");
    private readonly Option<string> hurdle =
        command.Value("--hurdle", "FORMULA", "A formula for the log odds of any zero. The family describes the values above zero.");
    private readonly Option<string> dispersion = command.Value("--dispersion-formula", "FORMULA", "A formula for the dispersion's log.");

    public string? ZeroInflation(ParseResult parsed) => parsed.GetValue(zeroInflation);

    public string? Hurdle(ParseResult parsed) => parsed.GetValue(hurdle);

    public string? DispersionFormula(ParseResult parsed) => parsed.GetValue(dispersion);

    public Family Family(ParseResult parsed) => GpuGlmm.Family.Parse(
        parsed.GetValue(family) ?? throw new GlmmException($"{family.Name} is missing. {family.Description}"), parsed.GetValue(link));
}
