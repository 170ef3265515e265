namespace GpuGlmm.Estimation;

/// <summary>
/// Chooses the points for the levels where the user did not: the fewest that a finer rule would not overturn.
/// See docs/methods.md, "Points and the quadrature error".
/// </summary>
internal sealed class AutoPoints(FitProblem problem, int?[] requested)
{
    /// <summary>The finish may exceed the targets for the error by this factor, so that it is not repeated for a trifle.</summary>
    public const double FinishSlack = 1.5;

    /// <summary>The relative error that may remain in a standard error.</summary>
    public const double SpreadError = 0.02;

    /// <summary>The next rung's error may be in step with the present one's, so the information is checked on the one after.</summary>
    private const int InformationRungs = 2;

    /// <summary>The movement of the estimates, in standard errors, and the error of the log-likelihood that may remain.</summary>
    private const double Shift = 0.05, Error = 0.1;

    /// <summary>Rows × nodes below which a pass takes next to no time, and the targets are ten times stricter.</summary>
    private const double FewTerms = 3e5, StrictSlack = 0.1;

    /// <summary>
    /// More points are left to the user, who is warned, once the finish would take this many logit terms for each row, within these
    /// bounds: from some seconds to about a minute of one core.
    /// </summary>
    private const double TermsPerRow = 5e6, LeastTerms = 5e9, MostTerms = 5e10;

    /// <summary>A grid that data of any size may have.</summary>
    private const double ModestNodes = 1e4;

    /// <summary>The passes of an easy finish, besides one for each parameter; and the work of a pass that no row causes, in rows.</summary>
    private const int SearchPasses = 20, PassRows = 64;

    /// <summary>The share of the targets that is allowed where derivatives are taken from values, whose ripples must be small.</summary>
    private const double RippledSlack = 0.4;

    /// <summary>About how much one rung of the ladder cuts the error: usually, and for a gentle integrand in large data.</summary>
    private const double GainPerRung = 5, GentleGain = 20;

    private static readonly int[] Ladder = [3, 5, 7, 9, 11, 15, 21, 31, 41, 59, 85, 121, 171, 241, 341, 481, 681, 961, 1361, 1921];

    public bool IsNeeded => Array.IndexOf(requested, null) >= 0;

    /// <summary>The next points to try, or null if the present ones are within the targets times the slack, or cannot be raised.</summary>
    public int[]? Raise(QuadratureObjective present, QuadratureError error, double slack = 1)
    {
        int[] points = [.. present.Points];
        bool quick = PointLimits.Nodes(problem.Parameters, points, ..) * problem.Size.Rows < FewTerms;
        slack *= present.Rippled ? RippledSlack : quick ? StrictSlack : 1;
        if (error.Shift <= slack * Shift && error.LogLikelihood <= slack * Error)
            return null;
        bool raised = false;
        for (int l = 0; l < points.Length; l++)
        {
            // An ordinary rule is judged as a whole, so all its levels share one error.
            RuleChange change = error.Levels[Math.Min(l, error.Levels.Length - 1)];
            double excess = Math.Max(change.Shift(error.Information) / Shift, Math.Abs(change.Value) / Error);
            if (requested[l] is not null || !(excess > slack / points.Length))
                continue;
            int most = problem.Parameters.Levels[l].Dimensions == 1 ? 3 : 2;
            bool gentle = !quick && present.Adapted && !Steepness.Of(problem, error.X, l).IsHard;
            int rungs = Math.Clamp((int)Math.Ceiling(Math.Log(Math.Max(excess, 1), gentle ? GentleGain : GainPerRung)), 1, most);
            while (rungs-- > 0 && TryRaise(points, l, present.Adapted))
                raised = true;
        }

        return raised ? points : null;
    }

    /// <summary>The points on which to check the information, two rungs up at each suspect level; null if there is none to raise.</summary>
    public int[]? ForInformation(QuadratureObjective present, double[] x)
    {
        int[] points = [.. present.Points];
        bool raised = false;
        foreach (int l in InformationError.Suspects(present, x).Where(l => requested[l] is null))
        {
            for (int rung = 0; rung < InformationRungs; rung++)
                raised |= TryRaise(points, l, present.Adapted);
        }

        return raised ? points : null;
    }

    /// <summary>A search that has been hard so far will be as hard on a finer rule.</summary>
    private double AffordableNodes()
    {
        double terms = Math.Clamp(TermsPerRow * problem.Size.Rows, LeastTerms, MostTerms) / problem.Parameters.Family.TermCost;
        int passes = Math.Max(problem.Parameters.Count + SearchPasses, problem.Likelihood.Evaluations);
        return Math.Max(terms / (problem.Size.Rows + PassRows) / passes, ModestNodes);
    }

    private bool TryRaise(int[] points, int level, bool adapted)
    {
        int before = points[level];
        points[level] = Array.Find(Ladder, rung => rung > before);
        if (points[level] > before && points[level] <= PointLimits.MostPoints(adapted)
            && PointLimits.Fits(problem.Parameters, points, adapted)
            && PointLimits.Nodes(problem.Parameters, points, .., adapted) <= AffordableNodes())
            return true;
        points[level] = before;
        return false;
    }
}
