using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.Scale;

/// <summary>One model of each kind that passes over the data in its own way.</summary>
internal sealed record ScaleCase(string File, string Formula, Family Family, FitOptions Options, params string[] Flags)
{
    public static Dictionary<string, ScaleCase> All { get; } = new()
    {
        ["nested"] = new("abortion.csv", "cbind(yes, 7 - yes) ~ factor(year) + religion + (1 | district/person)", Family.Binomial(), new()),
        ["inner first"] =
            new("immunisation.csv", "immunised ~ kid2p + scale(indigenous) + (1 | mother) + (1 | community)", Family.Binomial(),
            new() { Points = 3, Robust = true }, "--points", "3", "--robust"),
        ["knots and breaks"] = new("immunisation.csv",
            "immunised ~ ns(indigenous, 2) * ordered(kid2p) + cut(mother, quantile(mother, c(0.1, 0.5, 1))) + poly(community, 2) "
            + "+ (1 | mother) + (1 | community)", Family.Binomial(), new() { Points = 3 }, "--points", "3"),
        ["offset"] = new("melanoma.csv", "deaths ~ uvb + offset(log(expected)) + (1 | region/county)", Family.Poisson(), new()),
        ["negbin"] = new("melanoma.csv", "deaths ~ uvb + offset(log(expected)) + (1 | region)", Family.Parse("negbin", null), new()),
        ["gamma"] = new("sleepstudy.csv", "Reaction ~ Days + (1 | Subject)", Family.Parse("gamma", null), new()),
        ["ordinal"] = new("wine.csv", "rating ~ temp + contact + (1 | judge)", Family.Parse("ordinal", null), new()),
        ["reml"] = new("growth.csv", "math ~ year + (year | schoolid/childid)", Family.Gaussian(), new() { Reml = true }, "--reml"),
        ["prior"] = new("early.csv", "cog ~ tos * trt + (tos | id)", Family.Gaussian(), new() { Prior = new() }, "--prior", "wishart"),
        ["classes"] = new("betablocker.csv", "cbind(Deaths, Total - Deaths) ~ Treatment + (1 | Center)", Family.Binomial(),
            new() { Classes = new Dictionary<string, ClassCount> { ["Center"] = 3 }, Starts = 4 },
            "--classes", "Center=3", "--starts", "4"),
        ["ordinary"] = new("toenail.csv", "severe ~ treatment * time + (1 | patient)", Family.Binomial(),
            new() { Quadrature = QuadratureKind.Ordinary, Points = 20 }, "--quadrature", "ordinary", "--points", "20"),
        ["crossed reml"] = new("scotland.csv", "attain ~ verbal + (1 | second) + (1 | primary)", Family.Gaussian(), new() { Reml = true },
            "--reml"),
        ["no groups"] = new("contraception.csv", "use ~ age + urban * children", Family.Binomial(), new() { Robust = true }, "--robust"),
    };

    public static TheoryData<string> Names => [.. All.Keys];

    public string[] Arguments => ["fit", Repository.Data(File), Formula, "--family", Family.Name, "--json", .. Flags];

    public GlmmFit Fit(
        Func<FitOptions, FitOptions> change = null, IProgress<FitProgress> progress = null, CancellationToken cancellation = default) =>
        Glmm.Fit(Formula, Table.Read(Repository.Data(File)), Family, change?.Invoke(Options) ?? Options, progress, cancellation);
}
