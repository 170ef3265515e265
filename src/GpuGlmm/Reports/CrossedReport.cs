using System.Text.Json;
using static GpuGlmm.Reports.TextTable;

namespace GpuGlmm.Reports;

/// <summary>How a fit's crossed effects were integrated out, for people and for programs.</summary>
internal static class CrossedReport
{
    public static string Sentence(GlmmFit fit)
    {
        CrossedSummary crossed = fit.Quadrature.Crossed!;
        string draws = $"{Count(crossed.Draws)} draws", noise = $"Monte Carlo error in logLik {Fixed(crossed.MonteCarloError, 3)}";
        return $"{string.Join(", ", Groups(fit))} ({Count(crossed.Effects)} effects), " + crossed.Method switch
        {
            CrossedMethod.Exact => "integrated exactly",
            CrossedMethod.Laplace => "by the Laplace approximation",
            CrossedMethod.ImportanceSampling => $"by importance sampling: {draws} worth {Fixed(crossed.EffectiveDraws, 0)}; {noise}",
            _ => $"by {draws}; logLik is a lower bound; {noise}",
        };
    }

    public static void Write(Utf8JsonWriter json, GlmmFit fit)
    {
        CrossedSummary crossed = fit.Quadrature.Crossed!;
        json.WriteString("method", JsonNamingPolicy.CamelCase.ConvertName(crossed.Method.ToString()));
        json.Array("groups", Groups(fit), json.WriteStringValue);
        json.WriteNumber("effects", crossed.Effects);
        json.WriteNumber("draws", crossed.Draws);
        json.Figure("effectiveDraws", crossed.EffectiveDraws);
        json.Figure("monteCarloError", crossed.MonteCarloError);
    }

    private static string[] Groups(GlmmFit fit) => [.. fit.Random.Skip(fit.Model.Spec.Shape.Nested).Select(level => level.Group)];
}
