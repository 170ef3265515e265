using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Tests.Cli;

public class WarmUpTests
{
    [Theory]
    [InlineData("y ~ x + (1 | g)", false)]
    [InlineData("y ~ x + (x | g)", true)]
    [InlineData("y ~ (", false)]
    public void The_toy_fit_throws_for_no_family(string formula, bool weighted) => Assert.All(FamilyRegistry.All, family =>
        Assert.Null(Record.Exception(() =>
            WarmUp.Run(formula, Family.Parse(family.Name, family.Link), new FitOptions { Weights = weighted ? "w" : null }))));
}
