using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>The quantities that are reported, as functions of the internal parameters ψ.</summary>
internal sealed class UserScale(DesignSpec spec, ParameterMap parameters)
{
    /// <summary>A central difference over this share of a standard error, or of the value, is right to eight digits.</summary>
    private const double StepShare = 1e-4;

    /// <summary>A smaller share of the value would be lost in rounding; and a value of zero needs a step too.</summary>
    private const double LeastShare = 1e-9, StepAtZero = 1e-7;

    public double[] Fixed(double[] x) => Dense.Multiply(spec.FixedMap, x[..parameters.Fixed]);

    /// <summary>The dispersion, or the thresholds.</summary>
    public double[] Auxiliary(double[] x)
    {
        double shift = spec.ThresholdShift is { } s ? Dense.Dot(s, x) : 0;
        return Array.ConvertAll(parameters.Auxiliary.Values(x.AsSpan(parameters.AuxiliaryRange)), value => value + shift);
    }

    /// <summary>The coefficients of the dispersion's formula that are not aliased.</summary>
    public double[] LogDispersion(double[] x) => Dense.Multiply(spec.Dispersion?.Map ?? [], x[parameters.DispersionRange]);

    /// <summary>The coefficients of the zeros' formula that are not aliased.</summary>
    public double[] Zero(double[] x) => Dense.Multiply(spec.Zero?.Map ?? [], x[parameters.ZeroRange]);

    public double[][] Covariance(int level, double[] x) =>
        Dense.Sandwich(spec.Levels[level].Map, parameters.Levels[level].Covariance(x.AsSpan(parameters.LevelRange(level))));

    public double[] Sds(int level, double[] x) => Sds(Covariance(level, x));

    public double[] Correlations(int level, double[] x) => Correlations(Covariance(level, x));

    public static double[] Sds(double[][] covariance)
    {
        double[] sds = new double[covariance.Length];
        for (int j = 0; j < sds.Length; j++)
            sds[j] = Math.Sqrt(Math.Max(covariance[j][j], 0));
        return sds;
    }

    /// <summary>The lower triangle, column by column.</summary>
    public static double[] Correlations(double[][] covariance) => Array.ConvertAll(Pairs(covariance.Length), pair => Math.Clamp(
        covariance[pair.Row][pair.Column] / Math.Sqrt(covariance[pair.Row][pair.Row] * covariance[pair.Column][pair.Column]), -1, 1));

    /// <summary>The row and column of each correlation.</summary>
    public static (int Row, int Column)[] Pairs(int effects)
    {
        var pairs = new (int, int)[effects * (effects - 1) / 2];
        for (int column = 0, n = 0; column < effects; column++)
        {
            for (int row = column + 1; row < effects; row++)
                pairs[n++] = (row, column);
        }

        return pairs;
    }

    /// <summary>The delta method: the covariance of some quantities, given that of ψ.</summary>
    public static double[][] CovarianceOf(Func<double[], double[]> quantities, double[] x, double[][] covariance) =>
        Dense.Sandwich(Jacobian(quantities, x, covariance), covariance);

    /// <summary>Each quantity's gradient in ψ, by central differences.</summary>
    public static double[][] Jacobian(Func<double[], double[]> quantities, double[] x, double[][] covariance)
    {
        double[][] slopes = new double[x.Length][];
        for (int i = 0; i < x.Length; i++)
        {
            double step = Step(x[i], covariance[i][i]);
            double[] direction = Dense.Basis(x.Length, i, step);
            slopes[i] =
                Dense.Scale(Dense.Add(quantities(Dense.Add(x, direction)), quantities(Dense.Add(x, direction, -1)), -1), 0.5 / step);
        }

        return Dense.Transpose(slopes);
    }

    /// <summary>A step for a difference in a parameter with this value and variance.</summary>
    public static double Step(double x, double variance) =>
        Math.Clamp(StepShare * Math.Sqrt(Math.Abs(variance)), LeastShare * Math.Abs(x) + 1e-100, StepShare * Math.Abs(x) + StepAtZero);
}
