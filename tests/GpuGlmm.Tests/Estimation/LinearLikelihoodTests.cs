using GpuGlmm.Backends;
using GpuGlmm.Estimation;
using GpuGlmm.Estimation.Linear;
using GpuGlmm.Numerics;
using GpuGlmm.Tests.Support;
using MathNet.Numerics.LinearAlgebra;

namespace GpuGlmm.Tests.Estimation;

public class LinearLikelihoodTests
{
    public static TheoryData<string, bool> Models => new()
    {
        { "y ~ x + z", false },
        { "y ~ 0 + (1 | a)", false },
        { "y ~ x + z + offset(o) + (1 | a/b/c)", false },
        { "y ~ x + wa + (1 + x | a/b)", true },
        { "y ~ factor(c) * x + offset(o) + (1 + x + z | a) + (0 + z | a:b) + (1 + x || a:b:c)", true },
    };

    [Theory]
    [MemberData(nameof(Models))]
    public void The_closed_form_equals_quadrature(string formula, bool weighted)
    {
        using TestProblem model = Problem(formula, weighted, reml: false);
        double[] x = model.SomePoint();
        Position closed = Position.Of(Objective(model.Problem), x), integrated = Position.Of(model.Objective(2), x);

        Assert.Equal(integrated.Value, closed.Value, 1e-11 * Math.Abs(integrated.Value));
        Assert.All(integrated.Gradient.Zip(closed.Gradient),
            pair => Assert.Equal(pair.First, pair.Second, 1e-8 * (1 + Math.Abs(pair.First))));
    }

    [Theory]
    [MemberData(nameof(Models))]
    public void The_REML_gradient_equals_the_numerical_one(string formula, bool weighted)
    {
        using TestProblem model = Problem(formula, weighted, reml: true);
        LinearObjective objective = Objective(model.Problem);
        double[] x = model.SomePoint();
        Derivatives.Check(at => Position.Of(objective, at).Value, x, Position.Of(objective, x).Gradient);
    }

    [Fact]
    public void REML_equals_its_definition_with_X_in_the_users_units()
    {
        LinearData data = LinearData.Balanced(1, 1, 2, slope: 1);
        GlmmFit fit = data.Fit("y ~ 0 + I(1000 * x + 5) + factor(b) + (1 | a/b)", new FitOptions { Reml = true });
        double[][] rows = data.Rows;
        double Variance(Coefficient sd) => Math.Pow(sd.Estimate.Value, 2);
        Matrix<double> x = CreateMatrix.Dense(rows.Length, 5, (i, j) => j == 0 ? 1000 * rows[i][1] + 5 : rows[i][3] == j - 1 ? 1.0 : 0);
        var v = CreateMatrix.Dense(rows.Length, rows.Length, (i, j) => rows[i][2] != rows[j][2] ? 0 : Variance(fit.Random[1].Sds[0])
            + (rows[i][3] == rows[j][3] ? Variance(fit.Random[0].Sds[0]) : 0) + (i == j ? Variance(fit.Dispersion) : 0)).Cholesky();
        Matrix<double> information = x.TransposeThisAndMultiply(v.Solve(x));
        Vector<double> y = CreateVector.Dense(data.Column(0)), beta = information.Solve(x.TransposeThisAndMultiply(v.Solve(y)));
        Vector<double> e = y - x * beta;
        double deviance = (rows.Length - 5) * Math.Log(2 * Math.PI) + v.DeterminantLn + information.Cholesky().DeterminantLn
            + e * v.Solve(e);

        Assert.Equal(-deviance / 2, fit.LogLikelihood, 1e-8);
        for (int j = 0; j < 5; j++)
        {
            Assert.Equal(beta[j], fit.Fixed[j].Estimate.Value, 1e-9);
            Assert.Equal(1, fit.Fixed[j].StandardError.Value / Math.Sqrt(information.Inverse()[j, j]), 1e-8);
        }
    }

    [Fact]
    public void Batches_that_are_packed_anew_in_mid_fit_are_reduced_again()
    {
        using TestProblem model = Problem("y ~ x + (1 + x | a/b)", weighted: false, reml: true);
        FitProblem first = model.Problem;
        var work = new Workload(model.Design.Rows, first.Spec.Shape, first.Parameters.Family);
        using Executor repacked = CpuBackend.Open(work.Plan(new BatchSize(8, 1, 1)).PackAll(1, default), 2, default);
        var data = ReducedData.Of(first);
        double[] x = model.SomePoint();
        double Value(FitProblem problem) => new LinearLikelihood(problem, data).At(x, profile: true).Position.Value;

        Assert.Equal(Value(first), Value(FitProblem.Of(first.Spec, first.Size, first.Parameters, first.Options, repacked)), 1e-9);
    }

    private static LinearObjective Objective(FitProblem problem) =>
        new(new LinearLikelihood(problem, ReducedData.Of(problem)), null);

    private static TestProblem Problem(string formula, bool weighted, bool reml)
    {
        var options = new FitOptions { Reml = reml };
        if (weighted)
            options = options with { Weights = "w", LevelWeights = new Dictionary<string, string> { ["a"] = "wa", ["a:b"] = "wb" } };
        return new TestProblem(formula, TestProblem.Nested(Family.Gaussian().Model, 7, seed: 3), Family.Gaussian().Model, options);
    }
}
