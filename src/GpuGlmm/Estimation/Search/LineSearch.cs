using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation;

/// <summary>Finds a higher point along a direction, or returns null if there is none.</summary>
internal static class LineSearch
{
    /// <summary>Armijo's condition asks for this share of the gain that the slope predicts. It is the textbook value.</summary>
    private const double SufficientGain = 1e-4;

    /// <summary>Wolfe's condition asks the slope to fall to this share of its size. It is the textbook value for BFGS.</summary>
    private const double SufficientFall = 0.9;

    /// <summary>
    /// Below this slope the point is within a tenth of a standard error of the top. The values there may differ by what the mode search
    /// leaves undone, up to the second figure, while the slopes still tell an improvement.
    /// </summary>
    private const double NearTop = 1e-2, ValueNoise = 1e-4;

    /// <summary>The predicted gains that are not worth a second try, and not worth a first.</summary>
    private const double SmallGain = 1e-9, NoGain = 1e-18;

    /// <summary>A try cuts the step to between these shares, so that neither a wild value nor a mild one stalls the search.</summary>
    private const double LeastCut = 0.1, MostCut = 0.5;

    /// <summary>Enough to shorten any step to rounding.</summary>
    private const int MostTries = 40;

    /// <summary>
    /// The longest and shortest steps away from a saddle, which is where an SD of order one is at zero; and the least gain that shows
    /// the saddle to be real.
    /// </summary>
    private const double LongestEscape = 0.3, ShortestEscape = 1e-4, EscapeGain = 1e-6;

    /// <summary>Leaves a saddle, such as a variance of zero that should not be, along a direction of upward curvature.</summary>
    public static Position? Escape(IObjective objective, Position at, double[] direction)
    {
        double sign = Dense.Dot(direction, at.Gradient) < 0 ? -1 : 1;
        for (double length = LongestEscape; length > ShortestEscape; length /= 5)
        {
            Position next = Position.Of(objective, Dense.Add(at.X, direction, sign * length / objective.Length(direction)));
            if (next.Value > at.Value + EscapeGain + at.Noise)
                return next;
        }

        return null;
    }

    /// <summary>Backtracks from the full step, held so that no parameter but a fixed effect moves by more than 1 or its own size.</summary>
    public static Position? Backtrack(IObjective objective, Position at, double[] direction)
    {
        double slope = Dense.Dot(at.Gradient, direction), length = 1;
        for (int i = objective.FixedCount; i < direction.Length; i++)
            length = Math.Min(length, Math.Max(objective.Size(i), Math.Abs(at.X[i])) / Math.Abs(direction[i]));
        for (int tries = 0; tries < MostTries && length * slope > NoGain; tries++)
        {
            Position next = Position.Of(objective, Dense.Add(at.X, direction, length));
            double gain = next.Value - at.Value, endSlope = Dense.Dot(next.Gradient, direction);
            if (gain > SufficientGain * length * slope
                || (slope < NearTop && gain > -ValueNoise - at.Noise && Math.Abs(endSlope) < SufficientFall * slope))
                return next;
            if (length * slope < SmallGain)
                break;

            // The top of the parabola through the two values and the first slope.
            length *= double.IsFinite(gain) ? Math.Clamp(0.5 / (1 - gain / (length * slope)), LeastCut, MostCut) : LeastCut;
        }

        return null;
    }
}
