namespace GpuGlmm.Estimation.Crossed;

/// <summary>
/// A distribution of one variable whose log density is linear between knots, and which has no mass beyond them. It can follow a posterior
/// that is skewed, ends at a steep edge or has two modes, and yet its quantiles and its density are exact.
/// </summary>
internal sealed class UnitShape
{
    /// <summary>
    /// Knots are at most this many local SDs apart. A chord then misses the log density by 0.01 at most, and the variance of the error,
    /// which is what adds up over the units, is below 1e-5.
    /// </summary>
    private const double KnotSpacing = 0.3;

    /// <summary>A log density that changes by less than this between two knots is level.</summary>
    private const double Level = 1e-8;

    private readonly double[] knots, logs, below;

    private UnitShape(double[] knots, double[] logs)
    {
        (this.knots, this.logs, below) = (knots, logs, new double[knots.Length]);
        double top = logs.Max();
        for (int k = 1; k < knots.Length; k++)
            below[k] = below[k - 1] + (knots[k] - knots[k - 1]) * MeanOfExp(logs[k - 1] - top, logs[k] - top);
        double total = below[^1], logTotal = top + Math.Log(total), squares = 0;
        for (int k = 0; k < knots.Length; k++)
            (below[k], logs[k]) = (below[k] / total, logs[k] - logTotal);

        // The intervals are short, so their middles serve for the moments.
        for (int k = 1; k < knots.Length; k++)
        {
            double mass = below[k] - below[k - 1], middle = (knots[k - 1] + knots[k]) / 2;
            Mean += mass * middle;
            squares += mass * middle * middle;
            Information += mass * Slope(k - 1) * Slope(k - 1);
        }

        Sd = Math.Sqrt(squares - Mean * Mean);
    }

    public double Mean { get; }

    public double Sd { get; }

    /// <summary>The mean square of the slope of the log density, which is the information about a shift.</summary>
    public double Information { get; }

    /// <summary>The distribution whose log density has these slopes at some rising points. A cubic interpolates them.</summary>
    public static UnitShape FromSlopes(double[] points, double[] slopes)
    {
        double Chord(int k) => (slopes[k + 1] - slopes[k]) / (points[k + 1] - points[k]);

        // The derivative of the parabola through a point and its neighbours.
        double Derivative(int k)
        {
            if (k == 0 || k == points.Length - 1)
                return Chord(Math.Max(k - 1, 0));
            double share = (points[k] - points[k - 1]) / (points[k + 1] - points[k - 1]);
            return (1 - share) * Chord(k - 1) + share * Chord(k);
        }

        List<double> knots = [points[0]], logs = [0];
        for (int k = 0; k + 1 < points.Length; k++)
        {
            double width = points[k + 1] - points[k], start = logs[^1], chord = Chord(k);
            double linear = Derivative(k), square = 3 * chord - 2 * linear - Derivative(k + 1), cube = chord - linear - square;
            int pieces = Math.Max((int)Math.Ceiling(width * Math.Sqrt(Math.Abs(chord)) / KnotSpacing), 2);
            for (int piece = 1; piece <= pieces; piece++)
            {
                double t = (double)piece / pieces, distance = t * width;
                knots.Add(points[k] + distance);
                logs.Add(start + distance * (slopes[k] + distance * (linear / 2 + t * (square / 3 + t * cube / 4))));
            }
        }

        return new UnitShape([.. knots], [.. logs]);
    }

    /// <summary>The value that has this probability below it, with the log density there and that log density's slope.</summary>
    public (double Value, double LogDensity, double Slope) Quantile(double probability)
    {
        int found = Array.BinarySearch(below, probability);
        int k = Math.Clamp(found < 0 ? ~found - 1 : found, 0, knots.Length - 2);
        double mass = below[k + 1] - below[k], share = mass > 0 ? (probability - below[k]) / mass : 0, rise = logs[k + 1] - logs[k];
        double t = Math.Abs(rise) < Level ? share : Math.Log(1 - share + share * Math.Exp(rise)) / rise;
        return (knots[k] + t * (knots[k + 1] - knots[k]), logs[k] + t * rise, Slope(k));
    }

    private static double MeanOfExp(double from, double to) =>
        Math.Abs(to - from) < Level ? Math.Exp(from) : (Math.Exp(to) - Math.Exp(from)) / (to - from);

    private double Slope(int k) => (logs[k + 1] - logs[k]) / (knots[k + 1] - knots[k]);
}
