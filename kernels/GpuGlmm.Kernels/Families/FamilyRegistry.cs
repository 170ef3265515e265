namespace GpuGlmm.Kernels.Families;

/// <summary>Every family and link. A family's first line has its usual link.</summary>
internal static class FamilyRegistry
{
    public static IReadOnlyList<FamilyModel> All { get; } =
    [
        new BinomialLogitModel(),
        new BinomialModel<Binomial<Probit>, Probit>(),
        new BinomialModel<Binomial<Cloglog>, Cloglog>(),
        new BinomialLogModel(),
        new PoissonModel(),
        new PowerLinkModel<Poisson, SqrtLink>(new PoissonModel()),
        new PowerLinkModel<Poisson, IdentityLink>(new PoissonModel()),
        new GaussianModel(),
        new GaussianLogModel(),
        new NegativeBinomialModel(),
        new GammaModel(),
        new PowerLinkModel<Gamma, InverseLink>(new GammaModel()),
        new PowerLinkModel<Gamma, IdentityLink>(new GammaModel()),
        new OrdinalModel<Logit>(),
        new OrdinalModel<Probit>(),
        new OrdinalModel<Cloglog>(),
        new BetaModel(),
        new BetaBinomialModel(),
    ];
}
