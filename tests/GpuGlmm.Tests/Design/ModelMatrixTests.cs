using System.Globalization;
using System.Text.Json;
using CsCheck;
using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Storage;
using GpuGlmm.Tests.Support;
using MathNet.Numerics.LinearAlgebra;
using static GpuGlmm.Tests.Design.Designs;

namespace GpuGlmm.Tests.Design;

public class ModelMatrixTests
{
    public static TheoryData<string> Formulas(string file) => [.. File.ReadLines(Reference(file)).Select(line => line.Split('\t')[0])];

    [Theory]
    [MemberData(nameof(Formulas), "fixed.tsv")]
    public void Names_aliases_and_least_squares_coefficients_are_those_of_R(string right)
    {
        var (names, estimates) = Expected("fixed.tsv", right);
        var design = Build("y ~ " + right, Sample);

        Assert.Equal(names, design.Spec.Coefficients.Select(c => c.Name));
        Assert.Equal(estimates.Select(double.IsNaN), design.Spec.Coefficients.Select(c => c.Aliased));
        AssertClose(estimates.Where(double.IsFinite), Solve(design));
        Assert.Equal(estimates.Any(double.IsNaN) ? ["aliased"] : Array.Empty<string>(), design.Warnings.Select(warning => warning.Code));
    }

    [Theory]
    [MemberData(nameof(Formulas), "predicted.tsv")]
    public void New_rows_are_predicted_as_in_R_from_a_saved_design(string right)
    {
        var design = Build("y ~ " + right, Sample);
        string json = JsonSerializer.Serialize(SavedDesign.Of(design.Spec), ModelFile.Options);
        var saved = JsonSerializer.Deserialize<SavedDesign>(json, ModelFile.Options).Restore();
        var beta = X(design).QR().Solve(Vector<double>.Build.Dense(design.Rows.Response));

        AssertClose(Expected("predicted.tsv", right).Estimates, X(saved.Apply(Table.Read(Reference("new.csv")))) * beta);
    }

    [Theory]
    [MemberData(nameof(Formulas), "random.tsv")]
    public void Random_effects_have_the_columns_of_lme4(string left)
    {
        var (names, estimates) = Expected("random.tsv", left);
        var design = Build($"y ~ ({left} | site)", Sample);
        var shape = design.Spec.Shape;

        Assert.Equal(names, design.Spec.Levels[0].Terms);
        Assert.All(shape.Random, column => Assert.Equal(DesignColumn.None, column.Code));
        AssertClose(estimates, Solve(design.Rows, [.. shape.Levels[0].Columns.Select(i => shape.Random[i])], design.Spec.Levels[0].Map));
    }

    [Theory]
    [InlineData("x * z * f", 1e9, 1)]
    [InlineData("f/x + z", 1e9, 1)]
    [InlineData("0 + x + z + f", 1e9, 1)]
    [InlineData("x * z * f", 0, 1e-9)]
    [InlineData("x * z * f", -1e9, 1e9)]
    public void Internal_columns_do_not_depend_on_origin_or_units(string right, double origin, double unit)
    {
        Table Data(double a, double b) => Csv("y,x,z,f", 90, i => $"{i % 4},{a + b * (i % 7)},{a + b * (i * i % 11)},l{i % 3}");

        var moved = Build("y ~ " + right, Data(origin, unit));

        Assert.Empty(moved.Warnings);
        Assert.InRange((X(moved) - X(Build("y ~ " + right, Data(0, 1)))).InfinityNorm(), 0, 1e-6);
    }

    [Theory]
    [InlineData("year + I(year^2)", "")]
    [InlineData("year + I(year^2) + big", "")]
    [InlineData("year + I(year^2) + I((year - 2019)^2)", "I((year - 2019)^2)")]
    [InlineData("factor(year) + I(sqrt(year))", "I(sqrt(year))")]
    [InlineData("big + I(big / 3)", "I(big/3)")]
    [InlineData("I((year + 0.1) / year * year / (year + 0.1))", "I((year + 0.1)/year * year/(year + 0.1))")]
    public void Rounding_neither_hides_an_alias_nor_makes_one(string right, string aliased)
    {
        var spec = Build("y ~ " + right, Many.Value).Spec;
        Assert.Equal(aliased, string.Concat(spec.Coefficients.Where(c => c.Aliased).Select(c => c.Name)));
    }

    [Fact]
    public void Terms_list_their_kept_columns_and_factors_are_coded()
    {
        var spec = Build("y ~ one + f * x", Sample).Spec;

        Assert.Equal(["one=", "f=1,2", "x=3", "f:x=4,5"], spec.Terms.Select(term => $"{term.Label}={string.Join(',', term.Columns)}"));
        Assert.Equal([DesignColumn.One, new(-1, 0, 1), new(-1, 0, 2), new(0), new(0, 1, 1), new(0, 1, 2)], spec.Shape.Fixed);
        Assert.StartsWith("one was dropped", Assert.Single(spec.Warnings()).Message);
    }

    [Fact]
    public void A_reference_level_may_be_given_by_value() =>
        Assert.Equal(["2", "-1.5", "10", "1e+05"], Build("y ~ factor(k, ref = 2)", Sample).Spec.Variables[0].Levels);

    [Fact]
    public void Slopes_are_centred_only_beside_a_correlated_intercept_and_stand_once()
    {
        var spec = Build("y ~ x + (x | g/h) + (x || g:h:f)", Sample).Spec;

        Assert.Equal(3, spec.Shape.Random.Length);
        Assert.Equal(spec.Shape.Levels[1].Columns, spec.Shape.Levels[2].Columns);
        Assert.Equal([[0, 1], [0, 0], [0, 0]], spec.Shape.Levels.Select(level => level.Blocks));
        Assert.Equal([false, true, true], spec.Levels.Select(level => level.Map[0][1] != 0));
    }

    [Theory]
    [InlineData("x + f + I(x + 1)")]
    [InlineData("0 + x + f")]
    public void Thresholds_absorb_the_centring_of_an_ordered_model(string right)
    {
        var design = Build("site ~ " + right, Sample, ResponseKind.Ordered);
        var plain = Build("y ~ x + f", Sample);
        var user = X(plain) * Matrix<double>.Build.DenseOfRowArrays(plain.Spec.FixedMap).Inverse();
        var beta = Vector<double>.Build.Dense([0.7, -1.2, 0.4]);
        double threshold = 0.3, shift = Vector<double>.Build.Dense(design.Spec.ThresholdShift) * beta;

        Assert.Equal(["x", "fa", "fb"], design.Spec.FixedNames());
        AssertClose(threshold - X(design) * beta,
            threshold + shift - user.RemoveColumn(0) * Matrix<double>.Build.DenseOfRowArrays(design.Spec.FixedMap) * beta);
    }

    [Theory]
    [InlineData("y ~ factor(one)", "single level '7'")]
    [InlineData("y ~ scale(one)", "one is constant")]
    [InlineData("y ~ factor(f, ref = 'c')", "The levels are B, a, b")]
    [InlineData("y ~ factor(f, levels = c('a', 'b'))", "the value 'B'")]
    [InlineData("y ~ factor(f, base = 'a')", "don't match factor(")]
    [InlineData("y ~ s(x, 3)", "function s in")]
    [InlineData("y ~ poly(site, 6)", "more distinct values than the degree")]
    [InlineData("y ~ poly(x, z, degree = 2)", "poly(a, 2) * poly(b, 2)")]
    [InlineData("y ~ I(2 * poly(x, 2))", "several columns")]
    [InlineData("y ~ ns(x, knots = mine)", "mine stands where numbers are needed")]
    [InlineData("y ~ bs(x, knots = 100)", "between the boundary knots")]
    [InlineData("y ~ ns(log(w), 2)", "has no value in any row")]
    [InlineData("y ~ cut(log(`my x`), 2)", "takes the log of the negative number")]
    [InlineData("y ~ cut(site, quantile(site, 0:10/10))", "two breaks are equal")]
    [InlineData("y ~ cut(x, 3, labels = c('a', 'b'))", "3 intervals, but 2 labels")]
    [InlineData("y ~ C(factor(f), contr.sum(4))", "don't suit its 3 levels")]
    [InlineData("y ~ I(x - quantile(x))", "several numbers")]
    [InlineData("y ~ max(x, 0)", "pmax")]
    [InlineData("y ~ z + x > 5", "Put the test in parentheses")]
    [InlineData("y ~ T", "'T'")]
    [InlineData("y ~ I(2 * log(w))", "log(w) takes the log of the negative number")]
    [InlineData("y ~ I(x / (one - 7))", "x/(one - 7) is infinite")]
    [InlineData("y ~ factor(x):factor(z):f:g", "limit of 10000 columns")]
    [InlineData("y ~ (factor(x) | g)", "the limit is 50")]
    [InlineData("y ~ (1 | g) + (x | g)", "(0 + x | g)")]
    [InlineData("y ~ I(x * 1e200)", "Change their units")]
    [InlineData("y ~ yaer", "year")]
    public void A_term_that_cannot_be_built_gets_its_reason(string formula, string reason) =>
        Assert.Contains(reason, Refusal(() => Build(formula, Sample)));

    [Fact]
    public void Any_model_gives_finite_columns_or_a_clear_error()
    {
        var atom = Gen.OneOf("x", "w", "f", "g", "flag", "one", "gaps", "site", "0", "1", "'a'", "TRUE");
        var part = Gen.Recursive<string>((depth, inner) => depth >= 2 ? atom : Gen.OneOf<string>(
            atom,
            Gen.Select(inner, Gen.OneOf("+", "+", "*", ":", "/", "-", "|", "||", "==", "%in%"), inner, (a, op, b) => $"({a} {op} {b})"),
            Gen.Select(Gen.OneOf("I", "log", "factor", "scale", "offset", "relevel", "-", "!"), inner, (call, a) => $"{call}({a})"),
            Gen.Select(Gen.OneOf("is.na", "as.numeric", "median", "ordered", "bs", "C"), inner, (call, a) => $"{call}({a})"),
            Gen.Select(Gen.OneOf("poly", "ns", "cut", "interaction", "round", "quantile"), inner, Gen.OneOf(inner, Gen.OneOf("2", "3")),
                (call, a, b) => $"{call}({a}, {b})")));
        var response = Gen.OneOf("y", "site", "flag", "g", "cbind(site, 6 - site)");
        int built = 0;
        Gen.Select(response, part, part, Gen.Enum<ResponseKind>()).CheckSeeded(
            model =>
            {
                ModelDesign design = null;
                string formula = $"{model.Item1} ~ {model.Item2} + {model.Item3}";
                if (Record.Exception(() => design = Build(formula, Sample, model.Item4)) is { } error)
                {
                    Assert.True(error is GlmmException, $"{model}: {error}");
                    return;
                }
                var (spec, fresh) = (design.Spec, design.Spec.Apply(Sample));
                Assert.True(spec.FixedMap.Concat(spec.Levels.SelectMany(level => level.Map)).All(row => row.All(double.IsFinite)));
                Assert.True(Dense(fresh.Rows, [.. spec.Shape.Fixed, .. spec.Shape.Random]).Enumerate().All(double.IsFinite));
                built++;
            },
            count: 3000);
        Assert.InRange(built, 100, 2900);
    }

    [Fact]
    public void The_gram_matrix_is_that_of_the_dense_columns_with_any_number_of_threads()
    {
        var design = Build("y ~ factor(year) * big", Many.Value);
        var (rows, columns) = (design.Rows, design.Spec.Shape.Fixed);
        double[][] Sum(int threads) => Gram.Of(columns, rows.Values, rows.Codes, rows.Count, threads, default);
        var expected = X(design).TransposeThisAndMultiply(X(design)).LowerTriangle();

        Assert.InRange((Matrix<double>.Build.DenseOfRowArrays(Sum(1)) - expected).InfinityNorm(), 0, 1e-11 * rows.Count);
        Assert.Equal(Sum(1), Sum(2));
    }

    private static readonly Lazy<Table> Many = new(() => Csv("y,year,big", 120_000, i => $"{i % 2},{2018 + i % 3},{1e9 + Math.Sin(i)}"));

    private static (string[] Names, double[] Estimates) Expected(string file, string formula)
    {
        string[][] pairs = [.. File.ReadLines(Reference(file)).Select(line => line.Split('\t')).First(f => f[0] == formula)[1..].Chunk(2)];
        return ([.. pairs.Select(p => p[0])],
            [.. pairs.Select(p => p[1] == "NA" ? double.NaN : double.Parse(p[1], CultureInfo.InvariantCulture))]);
    }
}
