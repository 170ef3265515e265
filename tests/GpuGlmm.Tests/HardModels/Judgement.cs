using GpuGlmm.Estimation;
using GpuGlmm.Inference;
using GpuGlmm.Numerics;

namespace GpuGlmm.Tests.HardModels;

/// <summary>
/// What an exact likelihood says of a fit's estimates and standard errors. Each figure is moved both ways, with the others following it as
/// the fit's covariance says they should. Along that line, in units of the figure's standard error, the exact log-likelihood should have no
/// slope and a curvature of -1. To first order, its slope is the distance to the true maximum, and its curvature is the ratio of the stated
/// variance to the true one.
/// </summary>
/// <param name="Shift">The largest distance of an estimate from the true maximum, in standard errors.</param>
/// <param name="Ratio">Of all the ratios of a stated standard error to the true one, the furthest from 1.</param>
internal sealed record Judgement(double Shift, double Ratio)
{
    /// <summary>The move, in standard errors. The fourth derivative and the integrators' errors then each cost well under 1%.</summary>
    private const double Move = 0.01;

    /// <summary>
    /// The SDs and correlations level by level, the coefficients, any dispersion or thresholds, and the further formulas'.
    /// </summary>
    public static Coefficient[] Estimates(GlmmFit fit) =>
    [
        .. fit.Random.SelectMany(level => level.Sds.Concat(level.Correlations)), .. fit.Fixed, .. fit.Thresholds,
        .. fit.Dispersion is { } dispersion ? [dispersion] : Array.Empty<Coefficient>(), .. fit.LogDispersion, .. fit.Zero,
    ];

    public static double[] Values(GlmmFit fit) => Array.ConvertAll(Estimates(fit), c => c.Estimate ?? 0);

    /// <param name="fit">The fit.</param>
    /// <param name="exact">The log-likelihood, as a function of the <see cref="Estimates"/>.</param>
    public static Judgement Of(GlmmFit fit, Func<double[], double> exact)
    {
        (double[] x, double[][] covariance) = (fit.Model.Estimates, fit.Model.Covariance);
        var scale = new UserScale(fit.Model.Spec, new ParameterMap(fit.Model.Spec, fit.Family.Model));
        double[] Figures(double[] at) =>
        [
            .. fit.Random.SelectMany((_, l) => scale.Sds(l, at).Concat(scale.Correlations(l, at).Select(r => double.IsNaN(r) ? 0 : r))),
            .. scale.Fixed(at), .. fit.LogDispersion.Count > 0 ? scale.LogDispersion(at) : scale.Auxiliary(at), .. scale.Zero(at),
        ];
        double top = exact(Figures(x)), shift = 0, ratio = 1;
        foreach ((Coefficient figure, double[] gradient) in Estimates(fit).Zip(UserScale.Jacobian(Figures, x, covariance)))
        {
            if (figure.StandardError is not (> 0 and double error))
                continue;
            double[] line = Dense.Scale(Dense.Multiply(covariance, gradient), Move / error);
            double ahead = exact(Figures(Dense.Add(x, line))), behind = exact(Figures(Dense.Add(x, line, -1)));
            double own = Math.Sqrt(Math.Max(2 * top - ahead - behind, 0)) / Move;
            shift = Math.Max(shift, Math.Abs(ahead - behind) / (2 * Move));
            ratio = Math.Abs(own - 1) > Math.Abs(ratio - 1) ? own : ratio;
        }

        return new Judgement(shift, ratio);
    }
}
