using GpuGlmm.Design;

namespace GpuGlmm.Fitting;

/// <summary>Looks for signs that the rows' weights are not the kind that they were given as.</summary>
/// <param name="Rows">How many there are.</param>
/// <param name="Total">Their sum.</param>
/// <param name="Least">The smallest.</param>
/// <param name="Fractional">Whether any is not a whole number.</param>
internal sealed record WeightCheck(long Rows, double Total, double Least, bool Fractional)
{
    /// <summary>A table of frequencies with this many rows nearly always has a cell with fewer cases than this.</summary>
    private const int ManyRows = 200, SmallCell = 10;

    /// <summary>
    /// Unscaled weights with a mean beyond this factor from 1 misstate the size of the units enough to bias the variances.
    /// </summary>
    private const double NotableScale = 1.5;

    public static FitWarning[] Warnings(IFitRows rows, FitOptions options)
    {
        if (options.RowWeights is not { } column || rows.Spec.Response.WeightsAreTrials)
            return [];
        WeightCheck found = rows.Summarise(
            (design, _) => Of(design.Rows),
            (a, b) => new(a.Rows + b.Rows, a.Total + b.Total, Math.Min(a.Least, b.Least), a.Fractional || b.Fractional));
        double mean = found.Total / found.Rows;
        if (options.SamplingWeights is null)
        {
            return options.IsRobust || !(found.Fractional || (found.Rows >= ManyRows && found.Least >= SmallCell)) ? [] :
            [
                new FitWarning("weights", $"The weights in {column} are {(found.Fractional ? "not whole numbers" : "all large")}, so they "
                    + $"look like sampling weights. {OptionName.Weights} takes them as frequencies, which can make standard errors far "
                    + $"too small. For a survey, use {OptionName.SamplingWeights}."),
            ];
        }

        return rows.Spec.Levels.Length == 0 || options.WeightScaling != WeightScaling.None || Math.Max(mean, 1 / mean) < NotableScale ? [] :
        [
            new FitWarning("weights",
                FormattableString.Invariant($"The sampling weights in {column} average {mean:G3}, so each unit seems ")
                + $"to have that many times its rows, which biases the variances. Scale them with {OptionName.WeightScaling}."),
        ];
    }

    private static WeightCheck Of(ModelRows rows) => rows.Weight is [_, ..] weights
        ? new(weights.Length, weights.Sum(), weights.Min(), ResponseReader.FirstNotCount(weights) >= 0)
        : new(0, 0, double.MaxValue, false);
}
