using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>
/// Traces the posterior of each crossed unit's first effect, with all other crossed effects at the centre and the nested ones integrated
/// out. A sweep gives the slope of g in every effect, so units that hardly affect each other take their steps in the same sweep.
/// See docs/methods/crossed-effects.md, "Units that are far from normal".
/// </summary>
/// <param name="proposal">The centre, and the curvature there.</param>
/// <param name="rule">The rule for the nested effects.</param>
internal sealed class ShapeTrace(Proposal proposal, QuadratureObjective rule)
{
    /// <summary>About how many sweeps a group of units takes: as many steps as a skewed posterior needs, in both directions.</summary>
    public const int SweepsOfGroup = 30;

    /// <summary>A trace ends this far below its highest point. The mass beyond is less than one part in a hundred thousand.</summary>
    private const double Fall = 12;

    /// <summary>A step is this many local SDs, and at most this many times the last.</summary>
    private const double StepInSds = 0.7, Growth = 1.5;

    /// <summary>
    /// An edge of the likelihood is about 1 wide on the scale of the link, so a step is at most half of that. Far from the centre it may
    /// be the second share of the distance, which lets these many steps reach any effect.
    /// </summary>
    private const double StepInEffects = 0.5, StepInDistance = 0.1;

    private const int MostSteps = 60;

    private readonly CrossedModel model = proposal.Model;

    /// <summary>
    /// For each effect that was traced, the shape of its departure from the centre, in units of its SD under the normal approximation.
    /// The result is null where the arithmetic fails.
    /// </summary>
    /// <param name="effects">The effects to trace, in rising order. Each is a unit's first.</param>
    /// <param name="groups">How many groups to put them in.</param>
    public UnitShape?[]? Run(int[] effects, int groups)
    {
        if (model.Slopes(rule, proposal.X, [proposal.Centre]) is not [double[] atCentre])
            return null;
        double[][][] factors = model.Factors(proposal.X);
        (Walk Down, Walk Up)[] walks = Array.ConvertAll(effects, j => (Begin(j, -1, atCentre, factors), Begin(j, 1, atCentre, factors)));

        // Neighbours in a group go opposite ways, so that what they do to the others tends to cancel.
        List<Walk[]> sweeps = [];
        foreach (List<int> group in Group(effects, groups))
        {
            sweeps.Add([.. group.Select((member, place) => place % 2 == 0 ? walks[member].Down : walks[member].Up)]);
            sweeps.Add([.. group.Select((member, place) => place % 2 == 0 ? walks[member].Up : walks[member].Down)]);
        }

        for (int step = 0; step < MostSteps && sweeps.Count > 0; step++)
        {
            if (model.Slopes(rule, proposal.X, [.. sweeps.Select(NextPoint)]) is not { } slopes)
                return null;
            foreach ((Walk[] sweep, double[] slope) in sweeps.Zip(slopes))
                Array.ForEach(sweep, walk => walk.Arrive(slope[walk.Effect]));
            sweeps = [.. sweeps.Select(sweep => Array.FindAll(sweep, walk => !walk.IsDone)).Where(sweep => sweep.Length > 0)];
        }

        var shapes = new UnitShape?[proposal.Centre.Length];
        foreach ((Walk down, Walk up) in walks)
        {
            (double Departure, double Slope)[] points = [.. down.Points.Skip(1).Reverse(), .. up.Points];
            double root = proposal.Curvature.Root(up.Effect);
            shapes[up.Effect] = UnitShape.FromSlopes(
                Array.ConvertAll(points, point => point.Departure * root), Array.ConvertAll(points, point => point.Slope / root));
        }

        return shapes;
    }

    private Walk Begin(int effect, int direction, double[] slopes, double[][][] factors)
    {
        CrossedTerm term = model.Effects.TermOf(effect);
        double[][] factor = factors[term.Level];
        double sd = Math.Sqrt(factor.Sum(row => row[0] * row[0])), intercept = factor[0][0];

        // An empty unit's other mode may lie beyond a deep valley, so its trace goes on down to where the family gives only zeros.
        double least = 0;
        if (direction * intercept < 0 && model.EmptyEffects.Contains(effect))
            least = ZeroStarts.Gap(model.Problem) / Math.Abs(intercept) - direction * proposal.Centre[effect];
        return new Walk(effect, direction, slopes[effect], model.Problem.EffectScale / sd, least, proposal.Curvature.Root(effect));
    }

    private double[] NextPoint(Walk[] sweep)
    {
        double[] u = [.. proposal.Centre];
        foreach (Walk walk in sweep)
            u[walk.Effect] += walk.Next;
        return u;
    }

    /// <summary>
    /// Puts each effect into the group with which the factor of the curvature couples it least, or else into the smallest.
    /// </summary>
    private List<int>[] Group(int[] effects, int count)
    {
        LowerTriangle factor = proposal.Curvature.Factor;
        List<int>[] groups = [.. Enumerable.Range(0, Math.Min(count, effects.Length)).Select(_ => new List<int>())];
        for (int i = 0; i < effects.Length; i++)
            groups.MinBy(group => (group.Sum(member => Math.Abs(factor[effects[i], effects[member]])), group.Count))!.Add(i);
        return groups;
    }

    /// <summary>One effect's way out from the centre.</summary>
    /// <param name="effect">Its place in u.</param>
    /// <param name="direction">1 or -1.</param>
    /// <param name="slope">The slope of g at the centre.</param>
    /// <param name="edge">The width of an edge of the likelihood, in u.</param>
    /// <param name="least">How far to go whatever the height.</param>
    /// <param name="root">The root of the curvature at the centre.</param>
    private sealed class Walk(int effect, int direction, double slope, double edge, double least, double root)
    {
        private double step = Math.Min(StepInSds / root, StepInEffects * edge), height, highest;

        public int Effect => effect;

        public List<(double Departure, double Slope)> Points { get; } = [(0, slope)];

        public double Next => Points[^1].Departure + direction * step;

        public bool IsDone => HasFallen && Distance >= least;

        private bool HasFallen => height < highest - Fall;

        private double Distance => Math.Abs(Points[^1].Departure);

        /// <summary>Takes the slope at the next point, and chooses the step after it. The prior alone has a curvature of 1.</summary>
        public void Arrive(double there)
        {
            double before = Points[^1].Slope, curvature = Math.Max(Math.Abs(there - before) / step, 1);
            height += direction * step * (before + there) / 2;
            highest = Math.Max(highest, height);
            Points.Add((Next, there));
            double longest = Math.Max(StepInEffects * edge, StepInDistance * Distance);
            step = Math.Min(HasFallen ? Growth * step : Math.Min(StepInSds / Math.Sqrt(curvature), Growth * step), longest);
        }
    }
}
