using GpuGlmm.Estimation;
using GpuGlmm.Tests.Support;
using MathNet.Numerics.Distributions;

namespace GpuGlmm.Tests.Classes;

/// <summary>Rows within units b within units a, with η = 0.2 + 0.5 x + a's effect + b's intercept + b's slope × x.</summary>
internal sealed record ClassData(int[] A, int[] B, double[] X, double[] Y)
{
    public Table Table => Table.FromColumns(("y", Y), ("x", X), ("a", A), ("b", B));

    public static ClassData Draw(
        Family family, (int A, int B, int Rows) size, Func<Random, double> outer, Func<Random, (double Intercept, double Slope)> inner)
    {
        var random = new Random(7);
        double[] auxiliary = family.Name == "ordinal" ? [-1, 0, 1] : family.Name == "gaussian" ? [1] : [5];
        var rows = new List<(int A, int B, double X, double Y)>();
        for (int a = 0; a < size.A; a++)
        {
            double effect = outer(random);
            for (int b = a * size.B; b < (a + 1) * size.B; b++)
            {
                (double intercept, double slope) = inner(random);
                for (int i = 0; i < size.Rows; i++)
                {
                    double x = Normal.Sample(random, 0.5, 1);
                    rows.Add((a, b, x, family.Model.Draw(random, 0.2 + effect + intercept + (0.5 + slope) * x, auxiliary, 1)));
                }
            }
        }

        return new ClassData(
            [.. rows.Select(r => r.A)], [.. rows.Select(r => r.B)], [.. rows.Select(r => r.X)], [.. rows.Select(r => r.Y)]);
    }

    public static FitOptions Options(params (string Group, ClassCount Count)[] classes) =>
        new() { Classes = classes.ToDictionary(), Starts = 4, Device = "cpu", Threads = 1 };

    /// <summary>A likelihood with these classes, and a point on it that is nowhere special.</summary>
    public static (QuadratureObjective Objective, double[] X) Objective(TestProblem model, int[] classes, int points, bool adapted = true)
    {
        FitProblem problem = EffectMeans.Of(model.Problem, Enumerable.Range(0, classes.Length).Where(l => classes[l] > 0)).With(classes);
        double[] x = [.. problem.Parameters.Start(problem.Facts).Select((start, i) => 0.7 * start + 0.15 * Math.Sin(i + 1))];
        return (new QuadratureObjective(problem, [.. classes.Select(count => count > 0 ? count : points)], adapted), x);
    }

    /// <summary>The log-likelihood of the reported figures of y ~ x + (1 | a/b), with a fine even grid for a normal level.</summary>
    public double LogLikelihood(GlmmFit fit, Func<double, double, double> logDensity)
    {
        static (double Effect, double LogWeight)[] Nodes(RandomLevel level) => level.Classes.Count > 0
            ? [.. level.Classes.Select(one => (one.Location[0].Estimate.Value, Math.Log(one.Probability.Estimate.Value)))]
            : [.. Enumerable.Range(-300, 601).Select(i =>
                (i * 0.02 * level.Sds[0].Estimate.Value, Math.Log(0.02 * Normal.PDF(0, 1, i * 0.02))))];
        static double LogSum(IEnumerable<double> terms)
        {
            double[] logs = [.. terms];
            double top = logs.Max();
            return top + Math.Log(logs.Sum(log => Math.Exp(log - top)));
        }

        (double Effect, double LogWeight)[] inner = Nodes(fit.Random[0]), outer = Nodes(fit.Random[1]);
        double intercept = fit.Fixed[0].Estimate.Value, slope = fit.Fixed[1].Estimate.Value;
        return Enumerable.Range(0, Y.Length).GroupBy(i => A[i]).Select(rows => rows.GroupBy(i => B[i]).ToArray()).Sum(units =>
            LogSum(outer.Select(u => u.LogWeight + units.Sum(rows =>
                LogSum(inner.Select(v =>
                    v.LogWeight + rows.Sum(i => logDensity(Y[i], intercept + slope * X[i] + u.Effect + v.Effect))))))));
    }
}
