using MathNet.Numerics;

namespace GpuGlmm.Numerics;

/// <summary>The F distribution, and Student's t as the root of an F with one numerator degree of freedom.</summary>
internal static class FDistribution
{
    /// <summary>Beyond this many denominator degrees of freedom, the beta function loses more digits than its limit does.</summary>
    private const double Unlimited = 1e7;

    public static double Tail(double statistic, double df, double denominatorDf) => denominatorDf > Unlimited || !(statistic > 0)
        ? ChiSquare.Tail(statistic * df, df)
        : SpecialFunctions.BetaRegularized(denominatorDf / 2, df / 2, denominatorDf / (denominatorDf + df * statistic));

    /// <summary>The t for which Student's variable lies between -t and t with this probability.</summary>
    public static double StudentBound(double probability, double df)
    {
        // Bisection of log t, since with less than one degree of freedom the bound can be of any size.
        double low = -40, high = 300;
        while (high - low > 1e-13)
        {
            double middle = (low + high) / 2;
            (low, high) = Tail(Math.Exp(2 * middle), 1, df) > 1 - probability ? (middle, high) : (low, middle);
        }

        return Math.Exp(low);
    }
}
