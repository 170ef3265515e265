using System.Collections;
using System.Reflection;
using System.Text.Json;
using System.Text.Json.Nodes;
using GpuGlmm.Tests.Inference;
using GpuGlmm.Tests.Support;
using static GpuGlmm.Tests.Inference.Fits;

namespace GpuGlmm.Tests.Reports;

public sealed class SavedModelTests : IDisposable
{
    private static readonly string Fixture = Path.Combine(Repository.Root, "tests", "GpuGlmm.Tests", "Reports", "model-v1.json");

    private readonly OutputFolder folder = new();

    public void Dispose() => folder.Dispose();

    public static TheoryData<string, string, string, FitOptions> Models => new()
    {
        { SleepSlopes, "sleepstudy", "gaussian", new() { Intervals = IntervalMethod.Profile, ConfidenceLevel = 0.9 } },
        { Melanoma, "melanoma", "negbin", new() { Robust = true } },
        { "rating ~ temp * contact + (1 | judge)", "wine", "ordinal", new() { Quadrature = QuadratureKind.Ordinary, Points = 9 } },
        { "cbind(yes, 7 - yes) ~ religion + catholic + scale(year) + (1 | district/person)", "abortion", "binomial", new() },
        { "cog ~ tos + (tos | id)", "early", "gaussian", new() { Reml = true, Prior = new() } },
        { Trials, "betablocker", "binomial", ThreeClasses },
        { "use ~ ns(age, 3) * urban + ordered(children) + cut(age, 2) + (1 | district)", "contraception", "binomial", new() },
        { SleepSlopes, "sleepstudy", "gaussian", new() { Satterthwaite = true, Intervals = IntervalMethod.Bootstrap, Replicates = 3 } },
        {
            "deaths ~ uvb + (1 | nation:region)", "melanoma", "poisson",
            new() { SamplingWeights = "expected", WeightScaling = WeightScaling.Size }
        },
        { "use ~ age", "contraception", "binomial", new() { Strata = "district" } },
        { "share ~ x + (1 | patient)", "clinics", "beta", new() { DispersionFormula = "~ poly(x, 2) + offset(0.1 * trials)" } },
        { "visits ~ x + (1 | patient)", "clinics", "negbin", new() { Hurdle = "~ x + I(2 * x)", DispersionFormula = "~ x" } },
        { "cbind(hits, trials - hits) ~ x + (1 | clinic)", "clinics", "binomial", new() { ZeroInflation = "~ I(x > 0)" } },
        { "Yield ~ (1 | Batch)", "dyestuff2", "gaussian", new() },
        { "use ~ age", "contraception", "binomial", new() { MaxIterations = 1 } },
    };

    [Theory]
    [MemberData(nameof(Models), DisableDiscoveryEnumeration = true)]
    public void A_saved_model_opens_whole(string formula, string data, string family, FitOptions options)
    {
        GlmmFit live = Of(formula, data, family, options with { Details = FitDetails.All });
        live.Save(folder["model.json"]);
        GlmmFit loaded = Glmm.Load(folder["model.json"]);

        AssertSame(live, loaded, "fit");
        AssertSame(live.Effects().Select(level => (level.Mean(1), level.Sd(1))),
            loaded.Effects().Select(level => (level.Mean(1), level.Sd(1))), "effects");
        Assert.Equal([live.Summary(), live.ToJson(), live.ToCsv(), live.ToMarkdown()],
            [loaded.Summary(), loaded.ToJson(), loaded.ToCsv(), loaded.ToMarkdown()]);
        Assert.Equal(Glmm.Compare([live, live]).ToJson(), Glmm.Compare([live, loaded]).ToJson());
        foreach (PredictionKind kind in Enum.GetValues<PredictionKind>())
        {
            PredictOptions asked = new() { Kind = kind, Residuals = true };
            (Predictions expected, Predictions found) = (live.Predict(Data(data), asked), loaded.Predict(Data(data), asked));
            Assert.All(expected.ColumnNames, column => Assert.Equal(expected[column], found[column]));
            Assert.All(expected.ColumnNames.Except(data == "clinics" ? ["deviance"] : []), column => Assert.DoesNotContain(double.NaN,
                found[column]));
        }
    }

    /// <summary>Saving a file again must give back every value in it, but for format 1's scalings, which are converted.</summary>
    [Theory]
    [InlineData("model-v1.json", "melanoma")]
    [InlineData("model-v1-classes.json", "betablocker")]
    [InlineData("model-v1-ordinal.json", "wine")]
    [InlineData("model-v1-reml-prior.json", "sleepstudy")]
    [InlineData("model-v1-weights.json", "betablocker")]
    [InlineData("model-v2.json", "sleepstudy")]
    [InlineData("model-v2-crossed.json", "penicillin")]
    [InlineData("model-v3.json", "penicillin")]
    public void A_file_of_an_earlier_release_opens_whole(string name, string data)
    {
        string path = Path.Combine(Path.GetDirectoryName(Fixture), name);
        GlmmFit fit = Glmm.Load(path);
        fit.Save(folder["model.json"]);

        AssertHolds(JsonNode.Parse(File.ReadAllText(path))["model"], JsonNode.Parse(File.ReadAllText(folder["model.json"]))["model"]);
        Predictions found = fit.Predict(Data(data));
        Assert.All(found.ColumnNames, column => Assert.DoesNotContain(double.NaN, found[column]));
    }

    [Fact]
    public void A_file_of_format_version_1_still_predicts_as_glmmTMB_does()
    {
        GlmmFit fit = Glmm.Load(Fixture);
        Assert.Contains("nation:region", fit.Summary());
        Predictions found = fit.Predict(Data("melanoma"), new() { LinkScale = true });
        Near(3.5186705, found["prediction"][99], 2e-5);
        Near(0.058542443, found["se"][99], 2e-5);
        Assert.NotNull(Glmm.Compare([fit, Of("deaths ~ uvb + (1 | nation)", "melanoma", "poisson")]).Models[1].Statistic);
        Assert.True(fit.BinnedResiduals.Count > 0 && fit.PointSweep.Count > 0 && fit.Trace.Count > 0);
    }

    /// <summary>The first two are what the release that saved them predicts, and the third is lme4's.</summary>
    [Theory]
    [InlineData("model-v1-reml-prior.json", 373.2876725)]
    [InlineData("model-v1-summaries.json", 377.0939382)]
    [InlineData("model-v2.json", 386.7575064)]
    public void Saved_centres_and_knots_serve_a_new_row(string name, double expected)
    {
        var row = Table.FromColumns(("Days", new[] { 12.0 }), ("T", new[] { 3.0 }));
        GlmmFit fit = Glmm.Load(Path.Combine(Path.GetDirectoryName(Fixture), name));
        Near(expected, fit.Predict(row, new() { Kind = PredictionKind.Fixed })["prediction"][0], 1e-5);
    }

    [Fact]
    public void A_file_may_be_reformatted()
    {
        File.WriteAllText(folder["model.json"],
            "\uFEFF" + JsonNode.Parse(File.ReadAllText(Fixture)).ToJsonString(new JsonSerializerOptions { WriteIndented = true }));
        Assert.Equal(Glmm.Load(Fixture).ToJson(), Glmm.Load(folder["model.json"]).ToJson());
    }

    [Fact]
    public void A_damaged_file_gets_its_reason()
    {
        string text = File.ReadAllText(Fixture).TrimEnd();
        foreach (int length in new[] { 0, 1, 30, 100, text.Length / 2, text.Length - 1 })
            Assert.Contains("truncated", Refusal(text[..length]));
        Assert.Contains("corrupt", Refusal(text + text));
        Assert.Contains("checksum", Refusal(text.Replace("\"observations\":354", "\"observations\":355")));
        Assert.Contains("later version", Refusal(text.Replace("\"formatVersion\":1", "\"formatVersion\":99")));
        Assert.Contains("not a saved model", Refusal(Glmm.Load(Fixture).ToJson()));
        Assert.Contains("not a saved model", Refusal("y,x\n1,2\n"));
        Assert.Contains("no model file", Assert.Throws<GlmmException>(() => Glmm.Load(folder["absent.json"])).Message);
    }

    [Fact]
    public void No_changed_byte_gives_a_crash_or_another_model()
    {
        byte[] original = File.ReadAllBytes(Fixture);
        string expected = Glmm.Load(Fixture).Summary();
        var random = new Random(3);
        for (int trial = 0; trial < 300; trial++)
        {
            byte[] bytes = [.. original];
            bytes[trial < 100 ? trial : random.Next(bytes.Length)] ^= (byte)(1 << random.Next(8));
            File.WriteAllBytes(folder["model.json"], bytes);
            Exception error = Record.Exception(() => Assert.Equal(expected, Glmm.Load(folder["model.json"]).Summary()));
            Assert.True(error is null or GlmmException, error?.ToString());
        }
    }

    private static void AssertHolds(JsonNode part, JsonNode whole)
    {
        if (part is JsonObject members)
            Assert.All(members.Where(member => member.Key != "scalings"), member => AssertHolds(member.Value, whole[member.Key]));
        else if (part is JsonArray items && items.Count == whole.AsArray().Count)
            Assert.All(items, (item, i) => AssertHolds(item, whole[i]));
        else
            Assert.True(JsonNode.DeepEquals(part, whole), $"{part?.GetPath()} was {part}, and is {whole}");
    }

    private static void AssertSame(object expected, object found, string path)
    {
        if (expected is IEnumerable items and not string)
        {
            object[] left = [.. items.Cast<object>()], right = [.. ((IEnumerable)found).Cast<object>()];
            Assert.True(left.Length == right.Length, path);
            for (int i = 0; i < left.Length; i++)
                AssertSame(left[i], right[i], $"{path}[{i}]");
        }
        else if (expected is not (null or Enum) && found is not null
            && (expected.GetType().Assembly == typeof(GlmmFit).Assembly || expected.GetType().Name == typeof(KeyValuePair<,>).Name))
        {
            foreach (PropertyInfo property in expected.GetType()
                .GetProperties(BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic))
                AssertSame(property.GetValue(expected), property.GetValue(found), $"{path}.{property.Name}");
        }
        else
        {
            Assert.True(Equals(expected, found), $"{path} was {expected}, and is {found}");
        }
    }

    private string Refusal(string text)
    {
        File.WriteAllText(folder["model.json"], text);
        return Assert.Throws<GlmmException>(() => Glmm.Load(folder["model.json"])).Message;
    }
}
