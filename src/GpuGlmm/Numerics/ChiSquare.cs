namespace GpuGlmm.Numerics;

/// <summary>
/// The upper tail of the chi-squared distribution, Q(a, x) with a = df / 2 and x = statistic / 2: by the power series of 1 - Q below
/// the mean, and by Legendre's continued fraction above it. Every fit needs it, and loading Math.NET takes longer than a small fit.
/// </summary>
internal static class ChiSquare
{
    /// <summary>With no degrees of freedom, all the mass is at zero.</summary>
    public static double Tail(double statistic, double df)
    {
        if (!(statistic > 0))
            return statistic <= 0 ? 1 : double.NaN;
        if (df == 0 || double.IsInfinity(statistic))
            return 0;
        double a = df / 2, x = statistic / 2, front = Math.Exp(a * Math.Log(x) - x - LogGamma(a));
        if (x < a + 1)
        {
            double sum = 0;
            for (double term = 1 / a, n = a; term > 1e-17 * sum; term *= x / ++n)
                sum += term;
            return 1 - front * sum;
        }

        double fraction = 0;
        for (double n = 100 + Math.Ceiling(10 * Math.Sqrt(a)); n >= 1; n--)
            fraction = n * (a - n) / (x + 2 * n + 1 - a + fraction);
        return front / (x + 1 - a + fraction);
    }

    /// <summary>The z for which a standard normal variable lies between -z and z with this probability.</summary>
    public static double NormalBound(double probability)
    {
        // The tail is convex in z, so Newton's steps rise steadily from zero.
        double z = 0;
        for (double step = 1; step > 1e-14; z += step)
            step = (Tail(z * z, 1) - (1 - probability)) * Math.Sqrt(Math.PI / 2) * Math.Exp(z * z / 2);
        return z;
    }

    private static double LogGamma(double a)
    {
        double product = 1;
        for (; a < 25; a++)
            product *= a;
        double s = 1 / (a * a), series = (1.0 / 12 - s * (1.0 / 360 - s * (1.0 / 1260 - s / 1680))) / a;
        return (a - 0.5) * Math.Log(a) - a + series + Math.Log(Math.Sqrt(2 * Math.PI) / product);
    }
}
