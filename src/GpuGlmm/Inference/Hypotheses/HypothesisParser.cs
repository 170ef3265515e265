using System.Globalization;
using System.Text.RegularExpressions;
using GpuGlmm.Numerics;
using GpuGlmm.Tables;

namespace GpuGlmm.Inference;

/// <summary>
/// Reads a hypothesis such as <c>2 * x1 - (x2 + x3) / 2 = 1</c>. A linear form is an array with a weight for each name, and then a
/// constant. R's names hold spaces, brackets and operators, so at each place the longest name that the text spells is taken.
/// </summary>
internal sealed class HypothesisParser(string text, IReadOnlyList<string> names)
{
    private const int DeepestBrackets = 100;

    private int at, depth;

    /// <summary>The forms that the text sets to zero: one for each equals sign, or the text itself if it has none.</summary>
    public List<(string Text, double[] Form)> Parse()
    {
        var sides = new List<(string Text, double[] Form)>();
        do
        {
            int start = at;
            double[] form = Sum();
            sides.Add((text[start..at].Trim(), form));
        }
        while (Take("==") || Take("="));
        if (at < text.Length)
            throw Error($"has {SafeText.Quote(text[at..])} where +, -, *, / or = should be");
        if (sides.Count == 1)
            sides.Add(("0", new double[names.Count + 1]));
        return [.. sides.Zip(sides.Skip(1), (left, right) =>
            (sides.Count == 2 && text.Contains('=', StringComparison.Ordinal) ? text.Trim() : $"{left.Text} = {right.Text}",
            Checked(Dense.Add(left.Form, right.Form, -1))))];
    }

    private static bool IsConstant(double[] form) => !form.AsSpan(..^1).ContainsAnyExcept(0);

    private static bool InWord(char c) => char.IsLetterOrDigit(c) || c is '_' or '.' or ':';

    private double[] Checked(double[] form) => !Array.TrueForAll(form, double.IsFinite) ? throw Error("divides by zero, or overflows")
        : IsConstant(form) ? throw Error("says nothing about any coefficient")
        : form;

    private double[] Sum()
    {
        double[] sum = Product();
        for (bool plus; (plus = Take("+")) || Take("-");)
            sum = Dense.Add(sum, Product(), plus ? 1 : -1);
        return sum;
    }

    private double[] Product()
    {
        double[] product = Factor();
        for (bool times; (times = Take("*")) || Take("/");)
        {
            double[] next = Factor();
            product = IsConstant(next) ? Dense.Scale(product, times ? next[^1] : 1 / next[^1])
                : times && IsConstant(product) ? Dense.Scale(next, product[^1])
                : throw Error("is not linear: it multiplies or divides by a coefficient");
        }

        return product;
    }

    private double[] Factor()
    {
        if (++depth > DeepestBrackets)
            throw Error("has too many brackets or signs in a row");
        double[] form = Name() ?? Number() ?? (Take("-") ? Dense.Scale(Factor(), -1) : Take("+") ? Factor() : Bracket());
        depth--;
        return form;
    }

    private double[] Bracket()
    {
        if (Take("("))
            return Sum() is var inner && Take(")") ? inner : throw Error("has a bracket that is not closed");
        string word = Regex.Match(text[at..], @"^[^\s=*/+-]*").Value.Trim('`');
        string list = $" The names are {Design.Factors.List(names)}";
        throw Error(word.Length == 0 ? "lacks a coefficient or a number" + (at < text.Length ? $" before {SafeText.Quote(text[at..])}" : "")
            : $"has {SafeText.Quote(word)}, which is not a coefficient of the model.{Spelling.Suggestion(word, names)}{list}");
    }

    private double[]? Name()
    {
        SkipSpaces();
        (int Index, int End) best = (-1, at);
        for (int i = 0; i < names.Count; i++)
        {
            int end = Math.Max(EndOf(names[i]), EndOf($"`{names[i]}`"));
            best = end > best.End ? (i, end) : best;
        }

        at = best.End;
        return best.Index < 0 ? null : Dense.Basis(names.Count + 1, best.Index);
    }

    /// <summary>Where a name ends if the text spells it here, with any spacing; otherwise -1.</summary>
    private int EndOf(string name)
    {
        int end = at;
        foreach (char c in name.Where(c => c != ' '))
        {
            while (end < text.Length && text[end] == ' ')
                end++;
            if (end == text.Length || text[end++] != c)
                return -1;
        }

        return end < text.Length && InWord(text[end]) ? -1 : end;
    }

    private double[]? Number()
    {
        string digits = Regex.Match(text[at..], @"^([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?").Value;
        at += digits.Length;
        return digits.Length == 0 ? null : Dense.Basis(names.Count + 1, names.Count, double.Parse(digits, CultureInfo.InvariantCulture));
    }

    private bool Take(string symbol)
    {
        SkipSpaces();
        bool found = text.AsSpan(at).StartsWith(symbol, StringComparison.Ordinal);
        at += found ? symbol.Length : 0;
        return found;
    }

    private void SkipSpaces() => at = text.Length - text.AsSpan(at).TrimStart().Length;

    private GlmmException Error(string fault) => new($"The hypothesis {SafeText.Quote(text)} {fault}.");
}
