using GpuGlmm.Estimation;
using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Inference;

/// <summary>
/// The limits of a quantity g(ψ) at which its profile log-likelihood has fallen by z² / 2. A point of the profile is the maximum of
/// <code>
/// ℓ(ψ) - ½ ρ (g(ψ) - c)²
/// </code>
/// That maximum misses the target c a little, but it is exactly the best ψ with its own value of g, and the profile's slope there is
/// ρ (g - c). So any smooth g can be profiled without a new parametrisation, and Newton's method finds the root of sqrt(2 × fall) = z.
/// See docs/methods/profile-likelihood.md.
/// </summary>
/// <param name="estimate">The maximum, with its objective and information.</param>
/// <param name="covariance">The inverse of that information.</param>
/// <param name="z">The normal quantile of the confidence level.</param>
/// <param name="cancellation">Stops the search.</param>
internal sealed class ProfileLikelihood(Estimate estimate, double[][] covariance, double z, CancellationToken cancellation)
{
    /// <summary>ρ, relative to the curvature of the profile.</summary>
    private const double Stiffness = 30;

    /// <summary>A limit usually takes three trials, and bisection this many.</summary>
    private const int MostTrials = 30;

    /// <summary>A limit is found to this many standard errors, and a bound that is nearer than that is the limit.</summary>
    private const double Accuracy = 2e-3;

    /// <summary>A point this far above the estimate shows that it was not the highest maximum.</summary>
    private const double HigherMaximum = 0.01;

    /// <summary>
    /// A profile has levelled off if, this many Wald limits out, Newton's method would go further by the second factor. That factor also
    /// bounds the slope that it may assume.
    /// </summary>
    private const double FarOut = 5, Overshoot = 100;

    /// <summary>The decrement that each maximisation aims for, and the one at which a stalled one is still used.</summary>
    private const double Tolerance = 1e-7, AcceptedDecrement = 1e-2;

    /// <summary>Far more than a maximisation from a neighbouring point needs.</summary>
    private const int MostSteps = 300;

    private readonly Lazy<double> top = new(() => Position.Of(estimate.Objective, estimate.X).Value);

    /// <summary>One limit: the bound if the profile never falls far enough before it, or NaN if the search fails.</summary>
    /// <param name="g">The quantity.</param>
    /// <param name="bound">The end of its range on the side that is wanted.</param>
    /// <param name="width">About one standard error.</param>
    /// <param name="nudge">Moves a point off any saddle, so that a search can start from it.</param>
    public double Limit(Func<double[], double> g, double bound, double width, Func<double[], double[]> nudge)
    {
        double centre = g(estimate.X), sign = Math.Sign(bound - centre), room = Math.Abs(bound - centre);
        if (room < Accuracy * width)
            return bound;

        // Distances from the estimate: the furthest known to be inside the interval, the nearest outside, and the next to try.
        double inside = 0, outside = double.PositiveInfinity, aim = Math.Min(z * width, room), rate = 1 / width;
        double[] from = estimate.X;
        for (int trial = 0; trial < MostTrials; trial++)
        {
            // The target leads the aim by as much as the maximum is expected to miss it.
            double stiffness = Stiffness * Math.Pow(Math.Max(z / aim, rate), 2), lead = Math.Clamp(z * rate / stiffness, 0, room - aim);
            (double[] x, double fall) = Maximise(g, centre + sign * (aim + lead), stiffness, nudge(from));
            if (!double.IsFinite(fall))
            {
                (outside, aim) = (aim, (inside + aim) / 2);
                continue;
            }

            if (fall < -HigherMaximum)
                return double.NaN;
            double reached = sign * (g(x) - centre), root = Math.Sqrt(2 * Math.Max(fall, 1e-12));
            rate = Math.Min(stiffness * (aim + lead - reached) / root, Overshoot * z / aim);
            double next = reached + (z - root) / Math.Max(rate, 1e-300);
            if (Math.Abs(z - root) < Accuracy && rate > 0)
                return centre + sign * Math.Min(next, room);
            bool levelledOff = double.IsInfinity(outside) && aim > FarOut * z * width && next > Overshoot * aim;
            if (root < z && (aim == room ? next >= room : levelledOff && double.IsInfinity(room)))
                return bound;
            if (root < z)
                (inside, from) = (Math.Max(inside, reached), x);
            else
                outside = Math.Min(outside, reached);
            aim = Math.Min(next > inside && next < outside ? Math.Min(next, 3 * aim) : Math.Min((inside + outside) / 2, 3 * aim), room);
        }

        return double.NaN;
    }

    private (double[] X, double Fall) Maximise(Func<double[], double> g, double target, double stiffness, double[] from)
    {
        var objective = new Penalised(estimate.Objective, g, target, stiffness, covariance);
        var start = Ascent.From(objective, from, Cholesky.OfNearest(objective.Stiffen(estimate.Information, from)));
        (_, Position at, Cholesky? curvature) = new QuasiNewton(new Iterations(MostSteps, null, cancellation)).Climb(start, Tolerance);
        return (at.X, curvature!.Norm(at.Gradient) < AcceptedDecrement ? top.Value - at.Value - objective.Penalty(at.X) : double.NaN);
    }

    private sealed class Penalised(IObjective inner, Func<double[], double> g, double target, double stiffness, double[][] covariance)
        : IObjective
    {
        public IReadOnlyList<int> Points => inner.Points;

        public int FixedCount => inner.FixedCount;

        public double Penalty(double[] x) => stiffness * Math.Pow(g(x) - target, 2) / 2;

        public Evaluation[] Evaluate(IReadOnlyList<double[]> at, bool move) => [.. inner.Evaluate(at, move).Zip(at, (plain, x) =>
            new Evaluation(plain.Value - Penalty(x), Dense.Add(plain.Gradient, Slope(x), stiffness * (target - g(x)))))];

        public double[][] FixedInformation(double[] x) => Stiffen(inner.FixedInformation(x), x);

        /// <summary>Adds the penalty's curvature to an information matrix, or to the fixed effects' block.</summary>
        public double[][] Stiffen(double[][] information, double[] x)
        {
            double[] slope = Slope(x);
            return Dense.Matrix(information.Length, information.Length, (i, j) => information[i][j] + stiffness * slope[i] * slope[j]);
        }

        private double[] Slope(double[] x) => UserScale.Jacobian(at => [g(at)], x, covariance)[0];
    }
}
