using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>
/// How many draws to take, and how to weight them. The work of a pair is reckoned from the size of the model and never from a clock, so
/// that every run takes the same draws.
/// </summary>
/// <param name="pairWork">The work of evaluating a pair, in about nanoseconds of one core.</param>
/// <param name="effects">The number of crossed effects.</param>
/// <param name="parameters">The length of ψ.</param>
internal sealed class DrawPlan(double pairWork, int effects, int parameters)
{
    /// <summary>The work of one evaluation of all draws that passes unnoticed, and the most that one may take.</summary>
    private const double SlightWork = 4e7, MostWork = 1.5e9;

    /// <summary>The work of a draw: whatever its size, for each row, and for each row and node where a term costs 1.</summary>
    private const double DrawWork = 5e4, RowWork = 40, NodeWork = 0.5;

    /// <summary>The Monte Carlo errors to aim for: of the log-likelihood, and of an estimate in standard errors.</summary>
    private const double Error = 0.15, Shift = 0.04;

    /// <summary>While the work is slight, the aims are this many times stricter.</summary>
    private const double Strictness = 10;

    /// <summary>
    /// Importance weights are trusted if they are worth this many draws, or else if their logs have less than this variance.
    /// </summary>
    private const double LeastEffective = 40, SmallVariance = 0.7;

    /// <summary>The fewest pairs for a jackknife, and the most that the pairs grow by before the noise is measured again.</summary>
    private const int LeastPairs = 8, Growth = 16;

    /// <summary>More draws are taken only if this many times as many are needed, and then with that margin.</summary>
    private const double Slack = 1.25;

    /// <summary>The most pairs, and the most numbers that the draws may hold.</summary>
    private const int MostPairs = 4096, MostNumbers = 1 << 22;

    /// <summary>The information is an average over effects and draws, and this many of them leave it an error of about 1%.</summary>
    private const int InformationTerms = 1000;

    /// <summary>A variance that the data hardly determine needs more, and may have this much work, which is a third of a second.</summary>
    private const double InformationWork = 8 * SlightWork;

    /// <summary>The frames that count as many, and the pairs of a run. A shorter run would leave most of a card idle.</summary>
    private const int ManyFrames = 8, CardRun = 64;

    /// <summary>With fewer pairs than this, unequal weights add more noise to the information than they remove bias.</summary>
    private const int LeastWeightedPairs = 32;

    /// <summary>
    /// The pairs with which the centre is found. Its noise adds about 1 / pairs of their own variance to the log weights'.
    /// </summary>
    public int SearchPairs => Math.Clamp(Affordable(SlightWork / 4), 4, 64);

    /// <summary>The pairs with which weights are first tried.</summary>
    public int FewPairs => Math.Max(SearchPairs, LeastPairs);

    /// <summary>The groups of a <see cref="ShapeTrace"/> that would take no more work than two evaluations that pass unnoticed.</summary>
    public int TraceGroups => (int)(4 * SlightWork / pairWork / ShapeTrace.SweepsOfGroup);

    public static DrawPlan For(CrossedModel model, QuadratureObjective rule)
    {
        double nodes = PointLimits.Nodes(model.Nested.Parameters, [.. rule.Points], ..);
        double row = RowWork + NodeWork * nodes * model.Parameters.Family.TermCost;
        return new DrawPlan(2 * (DrawWork + model.Problem.Size.Rows * row), model.Effects.Count, model.Parameters.Count);
    }

    /// <summary>Adds draws until their noise at the search's point is within the aims, or no more can be afforded.</summary>
    public SampledLikelihood Enough(JointState state)
    {
        int most = Math.Max(Affordable(MostWork), LeastPairs);
        for (int pairs = FewPairs; ;)
        {
            SampledLikelihood likelihood = state.Likelihood(pairs);
            Sample sample = likelihood.At(state.X);

            // One draw always has the largest weight, however unequal they are, so it says nothing of what more draws would be worth.
            double forWeights = sample.Variance < SmallVariance ? 0 : pairs * LeastEffective / Math.Max(sample.EffectiveDraws - 1, 0);
            Weighting weighting = forWeights <= most ? Weighting.Importance : sample.IsNearlyNormal ? Weighting.Normal : Weighting.Equal;
            (double error, double shift) = sample.Noise(weighting, state.Information!);
            double excess =
                Math.Max(weighting == Weighting.Importance ? error / Error : 0, shift / Shift), needed = pairs * excess * excess;
            needed = Math.Max(needed, Math.Min(needed * Strictness * Strictness, Affordable(SlightWork)));
            needed = Math.Min(Math.Max(needed, weighting == Weighting.Importance ? forWeights : 0), most);
            if (!(needed > Slack * pairs))
                return likelihood with { Weighting = weighting };
            pairs = Rounded((int)Math.Min(Math.Min(Slack * needed, most), Growth * pairs));
        }
    }

    /// <summary>
    /// The observed information. It takes an evaluation for each parameter, so it may use fewer draws than the estimates.
    /// </summary>
    public Maximum Information(Ascent<SampledLikelihood> top)
    {
        (SampledLikelihood all, Position at, Cholesky? rough) = top;
        int[] wanted = [2, InformationTerms / effects, Affordable(InformationWork / parameters), all.Draws.Length / parameters];
        int pairs = Rounded(wanted.Max());
        if (2 * pairs >= all.Draws.Length)
            return Maximum.At(all, at, rough!);
        SampledLikelihood some =
            all with { Draws = all.Draws[..(2 * pairs)], Weighting = pairs < LeastWeightedPairs ? Weighting.Equal : all.Weighting };
        return Maximum.At(some, Position.Of(some, at.X), rough!);
    }

    /// <summary>
    /// Pairs that fill a frame of <see cref="OrthogonalNormals"/> are rounded up to whole frames. Among many frames a part of one does no
    /// harm, so they are rounded to the runs that a card evaluates side by side.
    /// </summary>
    private int Rounded(int pairs)
    {
        if (pairs < effects)
            return pairs;
        int run = pairs >= Math.Max(ManyFrames * effects, 2 * CardRun) ? CardRun : effects;
        return (pairs + run - 1) / run * run;
    }

    private int Affordable(double work) => (int)Math.Min(work / pairWork, Math.Min(MostNumbers / (2 * effects), MostPairs));
}
