using GpuGlmm.Estimation;
using GpuGlmm.Numerics;
using GpuGlmm.Tests.Support;
using MathNet.Numerics;
using MathNet.Numerics.Distributions;

namespace GpuGlmm.Tests.HardModels;

/// <summary>
/// Hospitals with thousands of patients who have two visits each: the joint mode lies many posterior SDs from a hospital's effect.
/// </summary>
public class ManySmallChildrenTests
{
    [Fact]
    public void A_few_outer_points_give_the_exact_likelihood()
    {
        const int Hospitals = 6, Patients = 10_000;
        (Table table, int[] y) = Visits(Hospitals, Patients);
        GlmmFit fit = Glmm.Fit("y ~ 1 + (1 | hospital/patient)", table, Family.Binomial());

        (double mean, double inner, double outer) =
            (fit.Fixed[0].Estimate.Value, fit.Random[0].Sds[0].Estimate.Value, fit.Random[1].Sds[0].Estimate.Value);
        double exact = BruteForce.Of("binomial", "logit")
            .Nested(y.Select((events, i) => new ExactRow(events, mean, i / 2, Parent: i / 2 / Patients)), inner, outer);

        Assert.True(fit.Converged && fit.Warnings.Count == 0, fit.Summary());
        Assert.Equal(exact, fit.LogLikelihood, Verdict.PromisedError);
        Assert.InRange(fit.Quadrature.Points[1], 3, 7);
        Assert.Equal(2, inner, 4 * fit.Random[0].Sds[0].StandardError.Value);
    }

    [Theory]
    [InlineData("(1 | hospital/patient)")]
    [InlineData("(1 + visit | hospital) + (1 | hospital:patient)")]
    [InlineData("(1 | hospital/ward/patient)")]
    public void The_gradient_stays_exact_with_moved_nodes(string random)
    {
        using var model = new TestProblem("y ~ visit + " + random, Visits(2, 1500).Table, Family.Binomial().Model);
        QuadratureObjective objective = model.Objective(3);
        double[] x = Dense.Scale(model.SomePoint(), 2);
        Position at = Position.Of(objective, x);

        Derivatives.Check(probe => objective.Evaluate([probe], move: false)[0].Value, x, at.Gradient, 1e-6);
    }

    private static (Table Table, int[] Y) Visits(int hospitals, int patients)
    {
        var random = new Random(1);
        double[] hospital = [.. Normal.Samples(random, -1.5, 0.5).Take(hospitals)];
        double[] patient = [.. Normal.Samples(random, 0, 2).Take(hospitals * patients)];
        int[] Rows(Func<int, int> value) => [.. Enumerable.Range(0, 2 * patient.Length).Select(value)];
        int[] y = Rows(i => random.NextDouble() < SpecialFunctions.Logistic(hospital[i / 2 / patients] + patient[i / 2]) ? 1 : 0);
        return (Table.FromColumns(
            ("y", y), ("visit", Rows(i => i % 2)), ("patient", Rows(i => i / 2)), ("ward", Rows(i => i / 2 % 3)),
            ("hospital", Rows(i => i / 2 / patients))), y);
    }
}
