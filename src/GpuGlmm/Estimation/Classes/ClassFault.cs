using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation;

internal enum ClassFaultKind
{
    /// <summary>The class holds no units.</summary>
    Empty,

    /// <summary>Joining it with its neighbour costs no likelihood.</summary>
    Merged,

    /// <summary>Moving it further out costs no likelihood.</summary>
    Unbounded,
}

/// <summary>A class that the data do not support or do not place. The likelihood itself is the judge, so no scale enters.</summary>
/// <param name="Kind">What is wrong.</param>
/// <param name="Level">Its level.</param>
/// <param name="Class">The class, counted from zero.</param>
/// <param name="Neighbour">The nearest other class.</param>
internal sealed record ClassFault(ClassFaultKind Kind, int Level, int Class, int Neighbour)
{
    /// <summary>A loss of log-likelihood, and an expected number of units, that count as none.</summary>
    private const double NoLoss = 1e-3, NoUnits = 0.01;

    /// <summary>The nearest to the centre that a class may lie and be taken for one at infinity, on the scale of the link.</summary>
    private const double Far = 1.5;

    /// <summary>
    /// A flat direction is found by moving this share of a class's probability, which is taken to be at least the second figure.
    /// </summary>
    private const double Step = 1e-3, LeastProbability = 1e-6;

    public (int Lower, int Upper) Pair => (Math.Min(Class, Neighbour), Math.Max(Class, Neighbour));

    public static List<ClassFault> Find(FitProblem problem, IObjective objective, double[] x)
    {
        var suspects = new List<(ClassFault Fault, double[] Probe)>();
        foreach ((int l, ClassLevel level, Range range) in problem.Parameters.ClassLevels().Where(each => each.Level.Classes > 1))
        {
            double[][] b = level.Locations(x.AsSpan(range)), departures = level.Departures(x.AsSpan(range));
            double[] weights = level.Probabilities(x.AsSpan(range));
            double least = NoUnits / problem.Size.Units[l];
            double[] Moved(int first, int second, double[] to)
            {
                double[] probe = [.. x];
                level.SetClasses(probe, range, [.. b.Select((location, k) => k == first || k == second ? to : location)], weights);
                return probe;
            }

            for (int k = 0; k < level.Classes; k++)
            {
                int near = level.Nearest(x.AsSpan(range), k, least);
                if (weights[k] < least)
                {
                    suspects.Add((new ClassFault(ClassFaultKind.Empty, l, k, near), x));
                    continue;
                }

                double[] joined = level.Joined(x.AsSpan(range), k, near);
                if (weights[near] >= least)
                    suspects.Add((new ClassFault(ClassFaultKind.Merged, l, k, near), Moved(k, near, joined)));
                if (!problem.Parameters.Family.IsLinear && Dense.Dot(departures[k], departures[k]) > Far * Far)
                    suspects.Add((new ClassFault(ClassFaultKind.Unbounded, l, k, near), Moved(k, k, Dense.Add(b[k], departures[k], 0.5))));
            }
        }

        Evaluation[] values = objective.Evaluate([x, .. suspects.Select(suspect => suspect.Probe)], move: false);
        return [.. suspects
            .Where((suspect, i) => Math.Abs(values[i + 1].Value - values[0].Value) < NoLoss
                || (suspect.Fault.Kind == ClassFaultKind.Unbounded && !problem.Parameters.IsInRange(suspect.Probe)))
            .Select(suspect => suspect.Fault)];
    }

    /// <summary>
    /// The information with this fault's flat directions held fast. Their curvature is rounding noise, and inverting it would spoil
    /// the standard errors of all else. Holding them changes nothing that the data determine.
    /// </summary>
    public double[][] WithoutFlatDirections(ParameterMap parameters, double[] x, double[][] information)
    {
        foreach (double[] flat in FlatDirections((ClassLevel)parameters.Levels[Level], parameters.LevelRange(Level), x))
        {
            double[] v = Dense.Scale(flat, 1 / Math.Sqrt(Dense.Dot(flat, flat)));
            double[][] before = information;
            double stiffness = 1 + v.Select((share, i) => share * share * Math.Abs(before[i][i])).Sum();
            information = Dense.Matrix(v.Length, v.Length, (i, j) => before[i][j] + stiffness * v[i] * v[j]);
        }

        return information;
    }

    private IEnumerable<double[]> FlatDirections(ClassLevel level, Range range, double[] x)
    {
        double[][] b = level.Locations(x.AsSpan(range));
        double[] weights = level.Probabilities(x.AsSpan(range));
        double[] Changed(double[] move, double transfer)
        {
            double[] psi = [.. x], changed = [.. weights];
            (changed[Class], changed[Neighbour]) = (weights[Class] + transfer, weights[Neighbour] - transfer);
            level.SetClasses(psi, range, [.. b.Select((location, k) => k == Class ? Dense.Add(location, move) : location)], changed);
            return psi;
        }

        double[] still = new double[level.Effects], origin = Changed(still, 0);
        double lesser = Math.Min(weights[Class], weights[Neighbour]);
        IEnumerable<double[]> ends = Kind switch
        {
            ClassFaultKind.Unbounded => [Changed(level.Departures(x.AsSpan(range))[Class], 0)],
            ClassFaultKind.Merged => [Changed(still, Step * lesser)],
            _ => [Changed(still, Step * Math.Max(lesser, LeastProbability)), .. still.Select((_, j) =>
                Changed(Dense.Basis(still.Length, j), 0))],
        };
        return ends.Select(end => Dense.Add(end, origin, -1));
    }
}
