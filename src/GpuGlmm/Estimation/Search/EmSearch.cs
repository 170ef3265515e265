using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation;

/// <summary>Repeats an M step. A step that lowers the objective is halved, so the objective never falls.</summary>
internal abstract class EmSearch(IObjective objective, Iterations iterations)
{
    protected const string Stage = "EM";

    /// <summary>No Newton step follows EM to polish its result, so it aims a hundred times nearer the top.</summary>
    public const double Tolerance = QuasiNewton.Tolerance / 100;

    /// <summary>While a cycle gains more than this the search is far from done, and the decrement is not worth its cost.</summary>
    private const double SmallGain = 1e-2;

    /// <summary>The curvature only judges the distance from the top, so an old one serves.</summary>
    private const int CyclesPerCurvature = 16;

    /// <summary>
    /// A failed step is halved down to the first share. It is then far too long, and is cut eightfold down to the second.
    /// </summary>
    private const double MostlyHalved = 0.2, ShortestStep = 1e-12;

    /// <summary>SQUAREM's bound on its step starts at this, and grows or shrinks by this factor, as its authors advise.</summary>
    private const double Growth = 4;

    /// <summary>
    /// Runs to convergence, extrapolating along each pair of steps by SQUAREM (Varadhan and Roland). The Newton decrement says when to
    /// stop, since small EM steps may be far from the maximum, but no Newton step is taken.
    /// </summary>
    public Position Converge(Position at, double tolerance)
    {
        Cholesky? curvature = null;
        double longest = Growth;
        for (int cycle = 0; !iterations.Exhausted && Step(at) is { } first; cycle++)
        {
            Position start = at;
            at = first;
            if (Step(first) is { } second)
                at = Extrapolate(start, first, second, ref longest);
            iterations.Record(Stage, objective, at);
            if (at.Value - start.Value > Math.Max(tolerance, SmallGain))
                continue;
            if (curvature is null || cycle % CyclesPerCurvature == 0)
                curvature = Curvatures.Approximate(objective, at);
            if (curvature.Norm(at.Gradient) < tolerance)
                break;
        }

        return at;
    }

    /// <summary>One E step and M step, or null if no fraction of it helps.</summary>
    public Position? Step(Position at)
    {
        double[] direction = Dense.Add(Maximise(at), at.X, -1);
        for (double length = 1; length > ShortestStep; length /= length > MostlyHalved ? 2 : 8)
        {
            Position next = StepTo(Dense.Add(at.X, direction, length));
            if (next.Value >= at.Value - at.Noise)
                return next;
        }

        return null;
    }

    /// <summary>Evaluates a point from which an M step may be taken next.</summary>
    protected virtual Position StepTo(double[] x) => Position.Of(objective, x);

    /// <summary>The parameters after one M step.</summary>
    protected abstract double[] Maximise(Position at);

    private Position Extrapolate(Position start, Position first, Position second, ref double longest)
    {
        double[] step = Dense.Add(first.X, start.X, -1), turn = Dense.Add(Dense.Add(second.X, first.X, -1), step, -1);
        double length = Math.Min(Math.Sqrt(Dense.Dot(step, step) / Dense.Dot(turn, turn)), longest);
        if (!(length > 1))
            return second;
        Position far = StepTo(Dense.Add(Dense.Add(start.X, step, 2 * length), turn, length * length));
        Position? settled = double.IsFinite(far.Value) ? Step(far) : null;
        bool better = settled?.Value >= second.Value - second.Noise;
        longest = better ? (length == longest ? Growth * longest : longest) : Math.Max(Growth, length / Growth);
        return better ? settled! : second;
    }
}
