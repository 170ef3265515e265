using CsCheck;
using GpuGlmm.Devices;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.HardModels;

/// <summary>Small random models, many of them too small to estimate.</summary>
public class RandomModelTests
{
    private static readonly Gen<Model> Models = Gen.Select(
        Pick([.. FamilyRegistry.All.Select(family => Family.Parse(family.Name, family.Link))]),
        Pick("x", "x + f", "x * f", "0 + f + x", "1"),
        Pick("(1 | g)", "(1 | s/g)", "(x | g)", "(x || g)", "(0 + x | g)", "(1 | g) + (x | s)"),
        Gen.Int[2, 25],
        Gen.Int[1, 12],
        Pick(0, 0.3, 1, 3),
        Gen.Int[0, 1_000_000],
        (family, terms, random, groups, rows, sd, seed) => new Model(family, $"y ~ {terms} + {random}", groups, rows, sd, seed));

    [Fact]
    public void Any_model_gives_a_fit_that_no_change_of_units_or_labels_alters() => Models.CheckSeeded(Check, 25);

    [Fact]
    [Trait("Category", "Exhaustive")]
    public void So_do_many_more() => Models.CheckSeeded(Check, 150);

    private static void Check(Model model)
    {
        if (model.Refusal is { } reason)
        {
            Assert.Contains(reason, Assert.Throws<GlmmException>(() => model.Fit()).Message, StringComparison.Ordinal);
            return;
        }

        GlmmFit fit = model.Fit();
        string report = $"{model}\n{Verdict.Describe(fit)}";
        Assert.True(double.IsFinite(fit.LogLikelihood) && !fit.ToJson().Contains("NaN", StringComparison.Ordinal), report);
        Assert.True(fit.Converged || fit.Warnings.Count > 1, report);
        static bool Doubted(GlmmFit any) => any.Warnings.Any(warning => warning.Code != "few-clusters");
        if (Doubted(fit))
            return;
        Assert.True(fit.Fixed.Concat(fit.Random.SelectMany(level => level.Sds)).All(c => c.StandardError > 0), report);

        // Without a correlated intercept beside it, a shifted slope is another model.
        double shift = model.Formula.Contains("||", StringComparison.Ordinal) || model.Formula.Contains("(0 +", StringComparison.Ordinal)
            ? 0
            : 1000;
        GlmmFit moved = model.Fit(x => 0.001 * (x + shift), group => $"unit {997 - 7 * group}");
        Assert.True(
            !Doubted(moved) && Math.Abs(fit.LogLikelihood - moved.LogLikelihood) < 1e-5, $"{report}\n{Verdict.Describe(moved)}");
        Assert.Equal(fit.Random[0].VarianceShare, moved.Random[0].VarianceShare, 1e-3);
    }

    private static Gen<T> Pick<T>(params T[] choices) => Gen.Int[0, choices.Length - 1].Select(i => choices[i]);

    private sealed record Model(Family Family, string Formula, int Groups, int Rows, double Sd, int Seed)
    {
        /// <summary>Words of the error for data that leave nothing to fit. Any other data must be fitted.</summary>
        public string Refusal => Draw().Y.Distinct().Count() == 1 ? "is constant"
            : Groups <= 3 && Formula.Contains("| s", StringComparison.Ordinal) ? "s has a single group"
            : null;

        public GlmmFit Fit(Func<double, double> transform = null, Func<int, string> label = null)
        {
            label ??= group => $"{group}";
            Sample s = Draw();
            Table table = Table.FromColumns(
                ("y", s.Y),
                ("x", s.X.Select(transform ?? (x => x)).ToArray()),
                ("f", s.Column(i => i % 3 == 0 ? "a" : "b")),
                ("g", s.G.Select(label).ToArray()),
                ("s", s.G.Select(group => label(group / 3)).ToArray()));
            return Glmm.Fit(Formula, table, Family, new FitOptions { Threads = 1 });
        }

        private Sample Draw() => Sample.Draw(Family, Groups, (_, random) => random.Next(1, 2 * Rows), Probe.Centre(Family.Model),
            Family.Model.RangeSign > 0 ? Math.Min(Sd, 1) : Sd, Seed);
    }
}
