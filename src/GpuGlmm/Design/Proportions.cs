using GpuGlmm.Formulas;

namespace GpuGlmm.Design;

/// <summary>How finely a column of proportions is written. It may have been rounded to decimals or to significant digits.</summary>
/// <param name="Decimals">The most decimals of any value.</param>
/// <param name="Digits">The most significant digits of any value.</param>
internal sealed record WrittenPrecision(int Decimals, int Digits)
{
    /// <summary>A value that has passed through single precision is this near to the decimal that it was.</summary>
    private const double Tolerance = 1e-7;

    /// <summary>With that tolerance, any number passes for a decimal of more digits than this.</summary>
    private const int MostDigits = 7;

    public static WrittenPrecision Of(double[] proportions)
    {
        int decimals = 0, digits = 0;
        foreach (double p in proportions)
        {
            if (p is 0 or 1)
                continue;
            var (zeros, scaled) = Normalise(p);
            int own = 1;
            for (; own < MostDigits && Math.Abs(scaled - Math.Round(scaled)) > Tolerance * scaled; scaled *= 10)
                own++;
            (decimals, digits) = (Math.Max(decimals, zeros + own), Math.Max(digits, own));
        }
        return new WrittenPrecision(decimals, digits);
    }

    public WrittenPrecision Merge(WrittenPrecision other) => new(Math.Max(Decimals, other.Decimals), Math.Max(Digits, other.Digits));

    /// <summary>How far the true proportion may be from one that is written: half a unit in its last place.</summary>
    public double Error(double p) => 0.5 * Math.Pow(10, -Math.Min(Decimals, Normalise(p).Zeros + Digits)) + Tolerance * p;

    /// <summary>The zeros between the point and the first digit, and the number with that digit before the point.</summary>
    private static (int Zeros, double Scaled) Normalise(double p)
    {
        int zeros = 0;
        for (p *= 10; p > 0 && p < 1 - Tolerance; p *= 10)
            zeros++;
        return (zeros, p);
    }
}

/// <summary>Recovers the counts of successes from proportions and their trials.</summary>
internal static class Proportions
{
    /// <summary>
    /// A product of proportion and trials is taken as a count, however the column is written, if it misses one by no more than
    /// 0.333 × 3 does, or by what the seventh decimal of the proportion can cause.
    /// </summary>
    private const double SuccessesTolerance = 1.5e-3, ProportionTolerance = 5e-7;

    /// <summary>The exact proportions. A rounded one is accepted if a single count of successes can have given it.</summary>
    public static double[] Exact(ModelFrame frame, double[] written, double[] trials, WrittenPrecision? precision)
    {
        var exact = new double[written.Length];
        for (int row = 0; row < exact.Length; row++)
        {
            double n = trials[row], whole = Math.Round(written[row] * n), miss = Math.Abs(written[row] * n - whole);
            if (n != Math.Floor(n) || miss > SuccessesTolerance + ProportionTolerance * n)
            {
                double reach = n == Math.Floor(n) && precision is not null ? n * precision.Error(written[row]) : -1;
                if (miss > reach || 1 - miss <= reach)
                    throw Refusal(frame, written, row, NumberLiteral.Spell(n), ambiguous: miss <= reach);
            }
            exact[row] = whole / n;
        }
        return exact;
    }

    private static GlmmException Refusal(ModelFrame frame, double[] written, int row, string trials, bool ambiguous)
    {
        var (p, n) = (frame.Formula.Response, new ColumnName(frame.Request.Weights!));
        string cell = ResponseReader.Cell(frame, p.Text, written, row), nearest = $"round({(p is Chain ? $"({p})" : p)} * {n})";
        return new GlmmException(ambiguous
            ? $"{cell}, which is rounded too coarsely to tell the successes in {trials} trials. Give the counts as "
                + $"cbind(successes, failures). To take the nearest counts, write cbind({nearest}, {n} - {nearest}) without weights."
            : $"{cell}, and the weight {trials} can't be that proportion's trials: successes and trials must be whole numbers. "
                + "Give the counts as cbind(successes, failures).");
    }
}
