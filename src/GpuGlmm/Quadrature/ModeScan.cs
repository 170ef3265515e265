using GpuGlmm.Backends;
using GpuGlmm.Numerics;

namespace GpuGlmm.Quadrature;

/// <summary>
/// Looks for second modes, which a density that is not concave can give. A unit whose counts are all zero may have a very low effect, or
/// an ordinary one and structural zeros; Newton's method finds one of the two, and short rules around it agree with each other.
/// So each unit's posterior is traced along its first effect, one level at a time, by a rule that reaches very far from the mode.
/// See docs/methods/families.md, "Posteriors with two modes".
/// </summary>
internal static class ModeScan
{
    /// <summary>The points of the scan, and of the rule that then judges the fit's. They reach as many posterior SDs.</summary>
    public const int Points = 61;

    /// <summary>The reach, in posterior SDs, of the rules that usually judge a fit's.</summary>
    private const double Near = 5;

    /// <summary>The share of a unit's posterior that matters beyond that reach.</summary>
    private const double Notable = 0.002;

    /// <summary>
    /// Notes the levels with far mass in <see cref="Likelihood.HasFarMass"/>, and says whether there are any. Their next search for the
    /// modes starts from the posterior means, which lie near the modes that hold most of the mass.
    /// </summary>
    /// <param name="likelihood">The likelihood.</param>
    /// <param name="point">The point. Only its latent classes are used of its nodes, and they need no scan.</param>
    public static bool Run(Likelihood likelihood, ModelPoint point)
    {
        int[] dimensions = likelihood.Model.Dimensions;
        LevelRule line = LevelRule.Normal(1, Points, adapted: true);
        LevelRule[] atMode = [.. point.Grid.Rules.Select(rule => rule.Adapted ? LevelRule.Normal(rule.Dimensions, 1, true) : rule)];
        bool any = false;
        foreach (int level in Enumerable.Range(0, dimensions.Length).Where(l => atMode[l].Adapted))
        {
            LevelRule[] rules = [.. atMode];
            double[] abscissas = [.. line.Abscissas.SelectMany(z => Dense.Basis(dimensions[level], 0, z))];
            rules[level] = line with { Dimensions = dimensions[level], Abscissas = abscissas };
            var grid = new NodeGrid(rules);
            double Sweep(Func<BatchContext, UpwardDownward, double> job) =>
                likelihood.Sweep([point with { Grid = grid }], 1, move: false, needMode: true, (context, mode, sums) =>
                {
                    context.Shifts = null;
                    var passes = UpwardDownward.Upward(context, mode);
                    passes.Downward(scores: false);
                    sums[0] = job(context, passes);
                })[0];

            double found = Sweep((context, passes) => HasFarMass(context, passes, level, line) ? 1 : 0);
            if (!(found > 0))
                continue;
            any = likelihood.HasFarMass[level] = true;
            Sweep((context, passes) =>
            {
                likelihood.StartFrom(context, level, passes.Posterior(level).Mean[..dimensions[level], ..]);
                return 0;
            });
        }

        return any;
    }

    /// <summary>
    /// Where the classes' nodes were too many to take at once, their weights are gone, and the answer errs on the safe side.
    /// </summary>
    private static bool HasFarMass(BatchContext context, UpwardDownward passes, int level, LevelRule line)
    {
        if (level == 0 && context.BlockNodes < context.Grid.Blocks[0].OuterNodes)
            return true;
        UnitMatrix weights = passes.Weights(level);
        double[] far = [.. Enumerable.Range(0, weights.Rows).Select(k => Math.Abs(line.Abscissas[k % Points]) > Near ? 1.0 : 0)];
        return context.Units[level].Product(UnitSet.Shared(context.Device.Arena, far, 1, far.Length), weights).Largest() > Notable;
    }
}
