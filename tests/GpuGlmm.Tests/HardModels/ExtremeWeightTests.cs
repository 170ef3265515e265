namespace GpuGlmm.Tests.HardModels;

public class ExtremeWeightTests
{
    /// <summary>A common factor multiplies the log-likelihood, and so cannot move its maximum.</summary>
    [Theory]
    [InlineData("binomial", "(1 | g)", "")]
    [InlineData("binomial", "(1 | g)", "laplace")]
    [InlineData("binomial", "(1 | g)", "ordinary")]
    [InlineData("binomial", "(1 | g)", "em")]
    [InlineData("poisson", "(1 + x | g)", "")]
    [InlineData("negbin", "(1 | g/half)", "")]
    [InlineData("poisson", "(1 | g)", "classes")]
    [InlineData("gaussian", "(1 | g)", "classes")]
    [InlineData("gaussian", "(1 + x | g)", "")]
    [InlineData("gaussian", "(1 | g/half)", "em")]
    [InlineData("binomial", "", "")]
    [InlineData("negbin", "", "")]
    [InlineData("gamma", "", "")]
    [InlineData("ordinal", "", "")]
    [InlineData("gaussian", "", "")]
    public void A_common_factor_of_the_outermost_weights_changes_no_estimate(string family, string random, string method)
    {
        Sample sample = new HardModel(Family.Parse(family), Effects.Slope, 40, 8, 2, 1).Draw();
        var options = new FitOptions
        {
            Weights = random == "" ? "w" : null,
            LevelWeights = random == "" ? null : new Dictionary<string, string> { ["g"] = "w" },
            Points = method switch { "laplace" => 1, "ordinary" => 20, _ => null },
            Quadrature = method == "ordinary" ? QuadratureKind.Ordinary : QuadratureKind.Adaptive,
            Optimizer = method == "em" ? Optimizer.Em : Optimizer.Auto,
            Classes = method == "classes" ? new Dictionary<string, ClassCount> { ["g"] = 2 } : null,
        };
        GlmmFit Fit(double factor) => Glmm.Fit(
            "y ~ x" + (random == "" ? "" : " + " + random),
            sample.With(("w", sample.Column(i => factor * (1 + sample.G[i] % 3))), ("half", sample.Column(i => i % 2))), sample.Family,
                options);
        GlmmFit plain = Fit(1);

        foreach (double factor in new[] { 1e-6, 0.003, 400, 1e6 })
        {
            GlmmFit scaled = Fit(factor);
            Verdict.HasNoFalseAlarm(scaled);
            Assert.Equal(plain.LogLikelihood, scaled.LogLikelihood / factor, 1e-5);
            foreach ((Coefficient a, Coefficient b) in Judgement.Estimates(plain).Zip(Judgement.Estimates(scaled)))
                Assert.Equal(a.Estimate ?? 0, b.Estimate ?? 0, 1e-4);
        }
    }

    [Theory]
    [InlineData("binomial", 50, 1)]
    [InlineData("binomial", 3000, 2)]
    [InlineData("poisson", 500, 3)]
    [InlineData("ordinal", 200, 4)]
    public void Large_inner_weights_give_the_maximum(string family, double weight, int seed)
    {
        Sample sample = (new HardModel(Family.Parse(family), Effects.Nested, 24, 4, 1.5, seed) { SecondSd = 1 }).Draw();
        sample = sample with { GroupWeights = sample.Column(i => weight * (1 + sample.G[i] % 5)) };
        Verdict.IsMaximum(sample, sample.Fit(Effects.Nested, new FitOptions { Robust = false }), Effects.Nested);
    }
}
