using GpuGlmm.Formulas;
using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Design;

/// <summary>Doubts an ordinal response whose order is only that of the alphabet, as in high, low, medium.</summary>
internal static class CategoryOrder
{
    public static FitWarning[] Warnings(string formula, ResponseSpec response, IReadOnlyDictionary<string, CallConstants> constants)
    {
        if (response is not { Kind: ResponseKind.Ordered, Variable.Kind: ValueKind.Text, Categories: { Length: > 2 } labels })
            return [];
        var call = FactorCall.Of(Formula.Parse(formula).Response);
        bool stated = (call.Levels ?? call.DeclaredLevels(constants)) is not null || FactorCall.MakesLabels(call.Values);
        return stated || AreEnumerated(labels) ? [] :
        [
            new FitWarning("order", $"The categories of {call.Values} are text, and were put in the order {Factors.List(labels)}. "
                + $"If that is not their order, the fit is wrong. State it, as in factor({call.Values}, levels = c(\"low\", \"high\"))."),
        ];
    }

    /// <summary>Whether, after what they share, the labels start with rising numbers or lone letters: "stage 1", "a) poor".</summary>
    private static bool AreEnumerated(string[] labels)
    {
        int shared = labels[0].AsSpan().CommonPrefixLength(labels[^1]);
        while (shared > 0 && char.IsAsciiDigit(labels[0][shared - 1]))
            shared--;
        double[] ranks = Array.ConvertAll(labels, label => Rank(label[shared..]));
        return ranks.Zip(ranks[1..]).All(pair => pair.First < pair.Second);
    }

    private static double Rank(string label)
    {
        string digits = string.Concat(label.TakeWhile(char.IsAsciiDigit));
        return digits.Length > 0 ? digits.Aggregate(0.0, (value, digit) => 10 * value + (digit - '0'))
            : label.TakeWhile(char.IsLetter).Count() == 1 ? label[0] : double.NaN;
    }
}
