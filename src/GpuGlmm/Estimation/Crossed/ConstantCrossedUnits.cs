using System.Runtime.CompilerServices;
using GpuGlmm.Backends;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>
/// Refuses a crossed level none of whose units has two different outcomes. The likelihood then rises for ever with the level's variance,
/// and the units' posteriors grow so far from normal that a search would only end slowly in a wrong place.
/// </summary>
internal static class ConstantCrossedUnits
{
    /// <summary>A sum of squares within a unit below this share of its weight is rounding.</summary>
    private const double Rounding = 1e-12;

    public static void Refuse(CrossedModel model)
    {
        ResponseKind response = model.Parameters.Family.Response;
        if (response is not (ResponseKind.Binomial or ResponseKind.Ordered))
            return;
        foreach (CrossedTerm term in model.Effects.Terms)
        {
            double[] sums = model.Problem.Executor.Sum(3 * term.Units, (_, _, batch, sums) => Add(batch, term.Code, response, sums));
            if (sums.Chunk(3).All(unit => unit[2] - unit[1] * unit[1] / unit[0] <= Rounding * unit[0]))
            {
                string group = model.Problem.Spec.Levels[term.Level].Group;
                throw new GlmmException($"The response never varies within a unit of {group}, so the variance of {group} has no finite "
                    + "estimate. Analyse those units as single observations.");
            }
        }
    }

    /// <summary>
    /// Each unit's weight, total and squares. A binomial row stands for trials that are 0 or 1, and so equal to their squares.
    /// </summary>
    [MethodImpl(Hot.Loop)]
    private static void Add(Batch batch, int code, ResponseKind response, Span<double> sums)
    {
        ReadOnlySpan<double> units = batch.RowPlane(batch.Layout.CodePlane(code));
        ReadOnlySpan<double> y = batch.RowPlane(batch.Layout.Response), weights = batch.RowPlane(batch.Layout.Weight);
        for (int i = 0; i < units.Length; i++)
        {
            if (units[i] < 0)
                continue;
            Span<double> own = sums.Slice(3 * (int)units[i], 3);
            own[0] += weights[i];
            own[1] += weights[i] * y[i];
            own[2] += weights[i] * y[i] * (response == ResponseKind.Binomial ? 1 : y[i]);
        }
    }
}
