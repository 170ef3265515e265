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

    public const string Stage = "Newton";

    /// <summary>
    /// If progress is still slow after this many fresh approximations, the approximation is at fault, as it is on the ridge between the
    /// intercept and the SD of rare events. The observed information is then worth its cost.
    /// </summary>
    private const int ApproximateRestarts = 3;

    /// <summary>A step is slow if it leaves more than this share of the decrement.</summary>
    private const double SlowShare = 0.05;

    /// <summary>The most times that a finish takes the observed information.</summary>
    private const int MostConfirmations = 20;

    /// <summary>Climbs until the decrement is below the tolerance, no step helps, or the steps run out.</summary>
    public Ascent<T> Climb<T>(Ascent<T> from, double tolerance, int steps = int.MaxValue) where T : IObjective
    {
        int age = from.Curvature is null ? 0 : 1, restarts = 0;
        (T objective, Position at, Cholesky? curvature) = from.WithCurvature();
        for (double decrement; (decrement = curvature!.Norm(at.Gradient)) >= tolerance && steps-- > 0 && !iterations.Exhausted;)
        {
            Position? next = Search(objective, at, curvature.Solve(at.Gradient));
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
            bool slow = 2 * ++age > cost && curvature.Norm(at.Gradient) > Math.Max(SlowShare * decrement, tolerance);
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
            (_, Position at, Cholesky? rough) = Climb(from, Tolerance);
            Maximum maximum = Maximum.At(objective, at, rough!);
            if (iterations.Exhausted)
                return maximum;
            Position? next = maximum.Escape is { } away ? Escape(objective, at, away) : null;
            if (next is not null && round < MostConfirmations)
            {
                iterations.Record(Stage, objective, next);
                from = new Ascent<T>(objective, next);
                continue;
            }

            next = Search(objective, at, maximum.Step);

            // If the last step misses, the information changes so fast that it must be taken again, nearer the top.
            var curvature = Cholesky.OfNearest(maximum.Information);
            double before = curvature.Norm(at.Gradient);
            bool missed = next is not null && before > 1e-9 && curvature.Norm(next.Gradient) > 1e-6 * before && !retaken;
            retaken |= missed && maximum.Converged;
            if ((maximum.Converged && !missed) || next is null || round >= MostConfirmations)
                return next is null ? maximum : maximum with { Position = next };
            iterations.Record(Stage, objective, next);
            from = new Ascent<T>(objective, next, curvature);
        }
    }

    private static Cholesky Update(Cholesky curvature, Position from, Position to)
    {
        double[] step = Dense.Add(to.X, from.X, -1), fall = Dense.Add(from.Gradient, to.Gradient, -1);
        double[] expected = Dense.Multiply(curvature.Matrix, step);
        double predicted = Dense.Dot(step, expected), found = Dense.Dot(step, fall);
        if (found < 0.2 * predicted)
        {
            // Powell's damping keeps the matrix positive definite where the objective is not concave.
            double share = 0.8 * predicted / (predicted - found);
            (fall, found) = (Dense.Add(Dense.Scale(fall, share), expected, 1 - share), 0.2 * predicted);
        }

        return Cholesky.Of(Dense.Matrix(step.Length, step.Length, (i, j) =>
            curvature.Matrix[i][j] + fall[i] * fall[j] / found - expected[i] * expected[j] / predicted)) ?? curvature;
    }

    /// <summary>Leaves a saddle, such as a variance of zero that should not be, along a direction of upward curvature.</summary>
    private static Position? Escape(IObjective objective, Position at, double[] direction)
    {
        double sign = Dense.Dot(direction, at.Gradient) < 0 ? -1 : 1;
        for (double length = 0.3; length > 1e-4; length /= 5)
        {
            Position next = Position.Of(objective, Dense.Add(at.X, direction, sign * length / Math.Sqrt(Dense.Dot(direction, direction))));
            if (next.Value > at.Value + 1e-6 + at.Noise)
                return next;
        }

        return null;
    }

    /// <summary>Backtracks from the full step, held so that no parameter but a fixed effect moves by more than 1 or its own size.</summary>
    public static Position? Search(IObjective objective, Position at, double[] direction)
    {
        double slope = Dense.Dot(at.Gradient, direction), length = 1;
        for (int i = objective.FixedCount; i < direction.Length; i++)
            length = Math.Min(length, Math.Max(1, Math.Abs(at.X[i])) / Math.Abs(direction[i]));
        for (int tries = 0; tries < 40 && length * slope > 1e-18; tries++)
        {
            Position next = Position.Of(objective, Dense.Add(at.X, direction, length));
            double gain = next.Value - at.Value, endSlope = Dense.Dot(next.Gradient, direction);

            // Near the top the values differ by rounding alone, while the slopes still tell an improvement.
            if (gain > 1e-4 * length * slope || (slope < 1e-2 && gain > -1e-4 - at.Noise && Math.Abs(endSlope) < 0.9 * slope))
                return next;
            if (length * slope < 1e-9)
                break;
            length *= double.IsFinite(gain) ? Math.Clamp(0.5 / (1 - gain / (length * slope)), 0.1, 0.5) : 0.1;
        }

        return null;
    }
}
