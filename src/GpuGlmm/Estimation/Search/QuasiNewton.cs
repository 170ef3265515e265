using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation;

/// <summary>
/// BFGS ascent, started from an approximate information and restarted from a fresh one when progress is slow.
/// It stops on the Newton decrement g' B⁻¹ g, which no change of units alters.
/// See docs/methods.md, "Optimisers".
/// </summary>
internal sealed class QuasiNewton(Iterations iterations)
{
    /// <summary>The squared distance from the maximum, in standard errors, at which the observed information is taken.</summary>
    public const double Tolerance = 1e-6;

    /// <summary>The same for a nearly quadratic objective, whose approximate information judges the distance well.</summary>
    private const double QuadraticTolerance = Maximum.Tolerance / 2;

    /// <summary>
    /// In vast data a standard error is so small that such an objective is also left at a larger decrement, up to the first figure, once
    /// the step moves no parameter by the second. The information changes by about that share over the step, which is then taken.
    /// </summary>
    private const double SettledDecrement = 1e-3, SettledMove = 1e-4;

    /// <summary>The climb allows for a step this much longer, since the observed information will judge the same point again.</summary>
    private const double SettledMargin = 1.25;

    public const string Stage = "Newton";

    /// <summary>
    /// If progress is still slow after this many fresh approximations, the approximation is at fault, as it is on the ridge between the
    /// intercept and the SD of rare events. The observed information is then worth its cost.
    /// </summary>
    private const int ApproximateRestarts = 3;

    /// <summary>A step is slow if it leaves more than this share of the decrement.</summary>
    private const double SlowShare = 0.05;

    /// <summary>From this decrement the top is so far that no information is right for long, and a step may leave this share.</summary>
    private const double FarDecrement = 100, FarSlowShare = 0.4;

    /// <summary>The most times that a finish takes the observed information.</summary>
    private const int MostConfirmations = 20;

    /// <summary>Where the objective is quadratic, a Newton step cuts any decrement that is not negligible a millionfold.</summary>
    private const double NegligibleDecrement = 1e-9, QuadraticFall = 1e-6;

    /// <summary>The fall that is to be expected of an information that is right to a few parts in a thousand.</summary>
    private const double StandInFall = 1e-4;

    /// <summary>Powell's damping keeps at least this share of the predicted curvature along a step. The value is his.</summary>
    private const double LeastCurvature = 0.2;

    /// <summary>Climbs until the decrement is below the tolerance, no step helps, or the steps run out.</summary>
    public Ascent<T> Climb<T>(Ascent<T> from, double tolerance, int steps = int.MaxValue, bool untilSettled = false) where T : IObjective
    {
        int age = from.Curvature is null ? 0 : 1, restarts = 0;
        (T objective, Position at, Cholesky? curvature) = from.WithCurvature();
        for (double decrement; (decrement = curvature!.Norm(at.Gradient)) >= tolerance && steps-- > 0 && !iterations.Exhausted;)
        {
            double[] step = curvature.Solve(at.Gradient);
            if (untilSettled && IsSettled(objective, at, Dense.Scale(step, SettledMargin)))
                break;
            Position? next = LineSearch.Backtrack(objective, at, step);
            if (next is null && age == 0)
                break;
            if (next is not null)
            {
                curvature = Update(curvature, at, next);
                iterations.Record(Stage, objective, at = next);
            }

            // A fresh information costs a pass for each parameter that it differences, so about that many steps must pay for it.
            bool observed = restarts >= ApproximateRestarts;
            int cost = at.X.Length - (observed ? 0 : objective.FixedCount);
            double share = decrement > FarDecrement ? FarSlowShare : SlowShare;
            bool slow = 2 * ++age > cost && curvature.Norm(at.Gradient) > Math.Max(share * decrement, tolerance);
            if (next is not null && !slow)
                continue;
            curvature = observed ? Curvatures.Observed(objective, at, curvature) : Curvatures.Approximate(objective, at);
            (age, restarts) = (0, restarts + 1);
        }

        return new Ascent<T>(objective, at, curvature);
    }

    /// <summary>Climbs to the maximum, and confirms it with the observed information.</summary>
    public Maximum Finish<T>(Ascent<T> from) where T : IObjective
    {
        T objective = from.Objective;
        bool retaken = false;
        for (int round = 1; ; round++)
        {
            bool quadratic = round == 1 && objective.IsNearlyQuadratic(from.At.X);
            (_, Position at, Cholesky? rough) = Climb(from, quadratic ? QuadraticTolerance : Tolerance, untilSettled: quadratic);
            Maximum maximum = Maximum.At(objective, at, rough!);
            if (iterations.Exhausted)
                return maximum;
            if (quadratic && maximum.Escape is null && (maximum.Converged || IsSettled(objective, at, maximum.Step))
                && objective.IsNearlyQuadratic(at.X))
                return maximum.AfterStep();
            Position? next = maximum.Escape is { } away ? LineSearch.Escape(objective, at, away) : null;
            if (next is not null && round < MostConfirmations)
            {
                iterations.Record(Stage, objective, next);
                from = new Ascent<T>(objective, next);
                continue;
            }

            next = LineSearch.Backtrack(objective, at, maximum.Step);

            // If the last step misses, the information changes so fast that it must be taken again, nearer the top.
            var curvature = Cholesky.OfNearest(maximum.Information);
            double before = curvature.Norm(at.Gradient);
            bool missed = next is not null && before > NegligibleDecrement && !retaken
                && curvature.Norm(next.Gradient) > (maximum.StoodIn ? StandInFall : QuadraticFall) * before;
            retaken |= missed && maximum.Converged;
            if ((maximum.Converged && !missed) || next is null || round >= MostConfirmations)
                return next is null ? maximum : maximum with { Position = next };
            iterations.Record(Stage, objective, next);
            from = new Ascent<T>(objective, next, curvature);
        }
    }

    private static bool IsSettled(IObjective objective, Position at, double[] step) =>
        Dense.Dot(step, at.Gradient) is > 0 and < SettledDecrement
        && Enumerable.Range(0, step.Length).All(i => Math.Abs(step[i]) < SettledMove * objective.Size(i));

    private static Cholesky Update(Cholesky curvature, Position from, Position to)
    {
        double[] step = Dense.Add(to.X, from.X, -1), fall = Dense.Add(from.Gradient, to.Gradient, -1);
        double[] expected = Dense.Multiply(curvature.Matrix, step);
        double predicted = Dense.Dot(step, expected), found = Dense.Dot(step, fall);
        if (found < LeastCurvature * predicted)
        {
            // Powell's damping keeps the matrix positive definite where the objective is not concave.
            double share = (1 - LeastCurvature) * predicted / (predicted - found);
            (fall, found) = (Dense.Add(Dense.Scale(fall, share), expected, 1 - share), LeastCurvature * predicted);
        }

        return Cholesky.Of(Dense.Matrix(step.Length, step.Length, (i, j) =>
            curvature.Matrix[i][j] + fall[i] * fall[j] / found - expected[i] * expected[j] / predicted)) ?? curvature;
    }
}
