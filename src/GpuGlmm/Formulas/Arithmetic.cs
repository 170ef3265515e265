namespace GpuGlmm.Formulas;

/// <summary>R's operators and functions, element by element. An array of one element stands for a constant, and NaN stays NaN.</summary>
internal static class Arithmetic
{
    public const string FunctionNames =
        "I, log, log2, log10, log1p, exp, sqrt, abs, sign, sin, cos, tan, round, signif, floor, ceiling, trunc, pmin, pmax, ifelse, is.na, "
        + "as.numeric, as.integer, mean, sd, var, median, min, max, quantile, IQR, scale, poly, ns, bs, factor, ordered, relevel, C, cut, "
        + "interaction and offset";

    public static bool IsLogical(string symbol) => symbol is "==" or "!=" or "<" or ">" or "<=" or ">=" or "&" or "|" or "!" or "%in%";

    public static Func<double, double>? Function(string name) => name switch
    {
        "log" => Math.Log,
        "log2" => Math.Log2,
        "log10" => Math.Log10,
        "log1p" => static x => 1 + x == 1 ? x : Math.Log(1 + x) * (x / (1 + x - 1)),
        "exp" => Math.Exp,
        "sqrt" => Math.Sqrt,
        "abs" => Math.Abs,
        "sin" => Math.Sin,
        "cos" => Math.Cos,
        "tan" => Math.Tan,
        "sign" => static x => double.IsNaN(x) ? x : Math.Sign(x),
        "round" => Math.Round,
        "signif" => static x => Rounding.ToDigits(x, digits: 6),
        "floor" => Math.Floor,
        "ceiling" => Math.Ceiling,
        "trunc" or "as.integer" => Math.Truncate,
        "as.numeric" or "as.double" or "+" => static x => x,
        "-" => static x => -x,
        "!" => static x => Truth(x == 0, x, x),
        _ => null,
    };

    public static Func<double, double, double>? Operator(string symbol) => symbol switch
    {
        "+" => static (a, b) => a + b,
        "-" => static (a, b) => a - b,
        "*" => static (a, b) => a * b,
        "/" => static (a, b) => a / b,
        "^" => static (a, b) => b == 2 ? a * a : Math.Pow(a, b),
        "%%" => static (a, b) => a - Math.Floor(a / b) * b,
        "%/%" => static (a, b) => Math.Floor(a / b),
        "==" => static (a, b) => Truth(a == b, a, b),
        "!=" => static (a, b) => Truth(a != b, a, b),
        "<" => static (a, b) => Truth(a < b, a, b),
        ">" => static (a, b) => Truth(a > b, a, b),
        "<=" => static (a, b) => Truth(a <= b, a, b),
        ">=" => static (a, b) => Truth(a >= b, a, b),

        // One side may settle the answer although the other is missing.
        "&" => static (a, b) => a == 0 || b == 0 ? 0 : Truth(true, a, b),
        "|" => static (a, b) => Math.Abs(a) > 0 || Math.Abs(b) > 0 ? 1 : Truth(false, a, b),
        _ => null,
    };

    public static double[] Map(double[] values, Func<double, double> function)
    {
        var result = GC.AllocateUninitializedArray<double>(values.Length);
        for (int i = 0; i < result.Length; i++)
            result[i] = function(values[i]);
        return result;
    }

    public static double[] Zip(double[] left, double[] right, Func<double, double, double> function)
    {
        int leftStep = left.Length == 1 ? 0 : 1, rightStep = right.Length == 1 ? 0 : 1;
        var result = GC.AllocateUninitializedArray<double>(leftStep == 0 ? right.Length : left.Length);
        for (int i = 0; i < result.Length; i++)
            result[i] = function(left[i * leftStep], right[i * rightStep]);
        return result;
    }

    /// <summary>R's ifelse. The branch that a row does not take may be undefined there.</summary>
    public static double[] Choose(double[] test, double[] yes, double[] no)
    {
        static double At(double[] values, int i) => values[values.Length == 1 ? 0 : i];
        var result = new double[test.Length != 1 ? test.Length : yes.Length != 1 ? yes.Length : no.Length];
        for (int i = 0; i < result.Length; i++)
            result[i] = double.IsNaN(At(test, i)) ? double.NaN : At(At(test, i) != 0 ? yes : no, i);
        return result;
    }

    private static double Truth(bool value, double a, double b) => double.IsNaN(a) || double.IsNaN(b) ? double.NaN : value ? 1 : 0;
}
