using GpuGlmm.Design;

namespace GpuGlmm.Inference;

/// <summary>
/// Tells whether two fits saw the same rows. Each figure is a sum over rows of a hash, modulo 2^64, so it ignores their order and adds up
/// over parts of the data. The response alone says little of binary rows, so each variable is hashed together with it too.
/// </summary>
/// <param name="Response">The sum for the response, trials and weights.</param>
/// <param name="Variables">The sums for variables and group columns, by name.</param>
internal sealed record RowFingerprint(ulong Response, IReadOnlyDictionary<string, ulong> Variables)
{
    public static RowFingerprint Of(ModelDesign part)
    {
        (DesignSpec spec, ModelRows rows) = (part.Spec, part.Rows);
        ulong[] hashes = new ulong[rows.Count];
        int[] path = new int[rows.Levels.Length];
        bool weighted = Array.Exists(rows.Levels, level => level.Weight is not null);
        for (int i = 0; i < hashes.Length; i++)
        {
            double weight = (rows.Weight?[i] ?? 1) * (weighted ? rows.Path(i, path) : 1);
            hashes[i] = Hash.Add(Hash.Add(Hash.Add(0, rows.Response[i]), rows.Trials?[i] ?? 1), weight);
        }

        ulong Sum(Func<int, ulong> value)
        {
            ulong sum = 0;
            for (int i = 0; i < hashes.Length; i++)
                sum += Hash.Add(hashes[i], value(i));
            return sum;
        }

        var variables = new SortedDictionary<string, ulong>(StringComparer.Ordinal);
        for (int v = 0; v < spec.Products.Length; v++)
        {
            // The constants of scale() and poly() are rounded sums, which depend on the order of the rows.
            if (spec.Products[v] is [var only] && spec.Variables[only.Variable] is { Levels: null, Name: var name }
                && !spec.Constants.Keys.Any(call => call.EndsWith(')') && name.Contains(call, StringComparison.Ordinal))
                && rows.Values[v].Source is var source)
                variables[name] = Sum(i => Hash.Add(0, source[i]));
        }

        for (int c = 0; c < spec.Codes.Length; c++)
        {
            if (spec.Codes[c] is [var only] && Hashes(spec.Variables[only].Levels!) is var labels && rows.Codes[c] is var codes)
                variables["factor " + spec.Variables[only].Name] = Sum(i => labels[codes[i]]);
        }

        foreach (string column in spec.Levels.SelectMany(level => level.Columns).Distinct())
        {
            (int[] codes, IReadOnlyList<string> texts) = part.GroupLabels(column);
            ulong[] labels = Hashes(texts);
            variables["group " + column] = Sum(i => labels[codes[i]]);
        }

        return new RowFingerprint(Sum(_ => 0), variables);
    }

    public RowFingerprint Merge(RowFingerprint other) =>
        new(Response + other.Response, Variables.ToDictionary(pair => pair.Key, pair => pair.Value + other.Variables[pair.Key]));

    /// <summary>What differs between the rows of two fits, or null.</summary>
    public string? Difference(RowFingerprint other) => Response != other.Response ? "the response or the weights"
        : Variables.Keys.FirstOrDefault(name => other.Variables.TryGetValue(name, out ulong sum) && sum != Variables[name]);

    private static ulong[] Hashes(IReadOnlyList<string> labels) => [.. labels.Select(label => Hash.Add(0, label))];
}
