namespace GpuGlmm.Kernels.Families;

/// <summary>Every family and link. A family's first line has its usual link.</summary>
internal static class FamilyRegistry
{
    public static IReadOnlyList<FamilyModel> All { get; } =
    [
        new BinomialLogitModel(),
        new DirectBinomialModel<Probit>(),
        new BinomialCloglogModel(),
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
        new OrdinalLogitModel(),
        new DirectOrdinalModel<Probit>(),
        new DirectOrdinalModel<Cloglog>(),
        new BetaModel(),
        new BetaBinomialModel(),
    ];
}
