using GpuGlmm.Design;
using GpuGlmm.Fitting;
using GpuGlmm.Formulas;
using GpuGlmm.Inference;
using GpuGlmm.Tables;

namespace GpuGlmm.Scale;

/// <summary>All that decides where a fit ends. The order of the rows, the optimiser and the resources are no part of it.</summary>
/// <param name="Model">The settings that are in use, by name.</param>
/// <param name="Rows">The rows that are fitted.</param>
/// <param name="Data">Their fingerprint.</param>
internal sealed record FitIdentity(Dictionary<string, string> Model, long Rows, RowFingerprint Data)
{
    /// <summary>The name of a sum over whole rows. It tells what the sums by variable miss, such as another offset.</summary>
    private const string WholeRows = "some cells";

    public static FitIdentity Of(IFitRows rows, Dictionary<string, string> model) =>
        new(model, rows.Count, rows.Summarise(Fingerprint, (a, b) => a.Merge(b)));

    /// <summary>Checkpoints hold these names and texts and are compared by them, so neither may change.</summary>
    public static Dictionary<string, string> Settings(Formula formula, Family family, FitOptions options)
    {
        static string? Pairs<T>(IReadOnlyDictionary<string, T>? pairs, Func<T, string> spell) => pairs is not { Count: > 0 } ? null
            : string.Join(',', pairs.Select(pair => $"{pair.Key}={spell(pair.Value)}").Order(StringComparer.Ordinal));
        static string Text<T>(T value) => CheckpointFile.Spell(value);
        (string Name, string? Value)[] settings =
        [
            ("formula", formula.Text),
            ("family", $"{family.Name}/{family.Model.Link}"),
            ("dispersion formula", formula.Dispersion?.Text),
            (formula.Zeros == Kernels.Families.ZeroKind.Hurdle ? "hurdle" : "zero inflation", formula.Zero?.Text),
            ("quadrature", options.Quadrature == QuadratureKind.Ordinary ? "ordinary" : "adaptive"),
            ("points", options.Points is { } points ? Text(points) : null),
            ("points by level", Pairs(options.LevelPoints, Text)),
            ("REML", options.Reml ? "on" : null),
            ("weights", options.RowWeights),
            ("weight scaling",
                options.WeightScaling switch { WeightScaling.Size => "size", WeightScaling.Effective => "effective", _ => null }),
            ("level weights", Pairs(options.LevelWeights, Text)),
            ("prior", options.Prior is { } prior ? Text(Describe(prior)) : null),
            ("classes", Pairs(options.Classes, count => Text(new { fewest = count.Fewest, most = count.Most }))),
            ("starts and seed", options.HasClasses ? $"{Text(options.Starts)}, {Text(options.Seed)}" : null),
        ];
        return settings.Where(setting => setting.Value is not null).ToDictionary(setting => setting.Name, setting => setting.Value!);
    }

    /// <summary>Refuses ranks that were given different models.</summary>
    public static void RequireSame(Dictionary<string, string> model, Ranks ranks)
    {
        if (Difference(ranks.Broadcast(model), model) is { } name)
            throw new GlmmException($"The ranks were given different models: they differ in {name}.");
    }

    /// <summary>The first setting in which two models differ, or null.</summary>
    public static string? Difference(Dictionary<string, string> model, Dictionary<string, string> other) =>
        model.Keys.Union(other.Keys).FirstOrDefault(name => model.GetValueOrDefault(name) != other.GetValueOrDefault(name));

    /// <summary>How this fit's rows differ from another's, or null.</summary>
    public string? DataDifference(FitIdentity other) => Rows != other.Rows ? $"{Rows} rows there, {other.Rows} here"
        : Data.Difference(other.Data) is { } part ? $"there is a difference in {part}"
        : null;

    private static object Describe(WishartPrior prior) => new
    {
        degreesOfFreedom = prior.DegreesOfFreedom,
        rate = prior.Rate,
        sds = prior.Sds.Select(sd => new { group = sd.Group, term = sd.Term, value = sd.Value }),
        correlations = prior.Correlations
            .Select(r => new { group = r.Group, first = r.First, second = r.Second, value = r.Value, sd = r.Sd }),
    };

    private static RowFingerprint Fingerprint(ModelDesign design, Frame frame)
    {
        RowFingerprint print = RowFingerprint.Of(design);
        var sums = new Dictionary<string, ulong>(print.Variables) { [WholeRows] = SumOfRows(frame, design.Selection) };
        return print with { Variables = sums };
    }

    private static ulong SumOfRows(Frame frame, RowSelection kept)
    {
        ulong[] hashes = new ulong[kept.Count];
        foreach (Column column in frame.Columns)
        {
            (double[]? numbers, var text) = ((column as NumericColumn)?.Values, column as TextColumn);
            ulong[] labels = [.. text?.Labels.Select(label => Hash.Add(0, label)) ?? []];
            for (int i = 0; i < hashes.Length; i++)
            {
                int row = kept.InputRow(i);
                hashes[i] = numbers is not null ? Hash.Add(hashes[i], numbers[row]) : Hash.Add(hashes[i], labels[text!.Codes[row]]);
            }
        }

        return hashes.Aggregate(0UL, (sum, hash) => sum + hash);
    }
}
