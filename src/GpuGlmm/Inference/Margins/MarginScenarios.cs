using System.Text.Json;

namespace GpuGlmm.Inference;

/// <summary>
/// Margins of a model whose formula another program evaluated. Such a model knows <c>age</c> and <c>I(age^2)</c> only as two columns,
/// so that program says what becomes of each column when a variable is set or moved. This is the layout of its JSON file.
/// </summary>
/// <param name="Scenarios">The versions of the rows that are averaged over.</param>
/// <param name="Margins">The lines of the result.</param>
internal sealed record MarginScenarios(MarginScenarios.Scenario[] Scenarios, MarginScenarios.Line[] Margins)
{
    private static readonly JsonSerializerOptions Layout =
        new(JsonSerializerDefaults.Web) { RespectNullableAnnotations = true, RespectRequiredConstructorParameters = true };

    public static MarginScenarios Read(string path)
    {
        try
        {
            return JsonSerializer.Deserialize<MarginScenarios>(File.ReadAllBytes(path), Layout) is { Margins: [_, ..] } read
                && read.Margins.All(line => read.Has(line.Scenario) && read.Has(line.Less ?? 0))
                ? read
                : throw new GlmmException($"{path} needs some margins, and the scenarios that they refer to.");
        }
        catch (JsonException error)
        {
            throw new GlmmException($"{path} is not a file of scenarios: {error.Message}");
        }
    }

    private bool Has(int scenario) => scenario >= 0 && scenario < Scenarios.Length;

    /// <param name="Values">The model's columns that have one value in all rows.</param>
    /// <param name="Columns">The model's columns that are replaced, each with the column of the data that replaces it.</param>
    /// <param name="Step">For one side of a central difference, the column with each row's step.</param>
    internal sealed record Scenario(Dictionary<string, string> Values, Dictionary<string, string> Columns, string? Step = null);

    /// <param name="At">The values that variables are set to.</param>
    /// <param name="Scenario">The position of the scenario whose mean this is.</param>
    /// <param name="Less">For an effect, the position of the scenario whose mean is subtracted.</param>
    /// <param name="Effect">That effect's name.</param>
    internal sealed record Line(Dictionary<string, string> At, int Scenario, int? Less = null, string? Effect = null);
}
