using System.Globalization;
using GpuGlmm.Numerics;

namespace GpuGlmm.Formulas;

/// <summary>How a factor's levels become columns, where <c>C()</c> or <c>ordered()</c> asks for other than the usual coding.</summary>
/// <param name="Kind">R's name without its "contr.": sum, helmert, poly, treatment or SAS.</param>
/// <param name="NamedByLevel">Whether treatment columns bear their level's label. R numbers them unless it gets just the name.</param>
/// <param name="Base">The reference level of treatment contrasts, from 1.</param>
/// <param name="Count">How many of the columns to keep; null for all.</param>
/// <param name="Levels">The number of levels, if the formula states it as in <c>contr.sum(3)</c>.</param>
internal sealed record Contrasts(string Kind, bool NamedByLevel = false, int Base = 1, int? Count = null, int? Levels = null)
{
    /// <summary>R's limit. Polynomials of a higher degree can't be told apart in double precision.</summary>
    private const int MostOrderedLevels = 95;

    private const string Prefix = "contr.";

    public static Contrasts Polynomial { get; } = new("poly");

    /// <summary>Reads the options of <c>C(object, contr, how.many, base)</c>. Null stands for the usual treatment contrasts.</summary>
    public static Contrasts? Of(FunctionCall call, Expression? given, Expression? count, Expression? reference, bool ordered)
    {
        int? Whole(Expression? option, string name) => option is null ? null : new OptionValues(call).Whole(option, name, 1);
        string name = given switch
        {
            null => ordered ? "poly" : "treatment",
            TextLiteral text => text.Value,
            FunctionCall matrix => matrix.Function,

            // These are patsy's names for the same contrasts.
            ColumnName { Name: "Sum" or "Helmert" or "Poly" or "Treatment" } patsy => patsy.Name.ToLowerInvariant(),
            _ => given.Text,
        };
        string kind = name.StartsWith(Prefix, StringComparison.Ordinal) ? name[Prefix.Length..] : name;
        if (kind is not ("sum" or "helmert" or "poly" or "treatment" or "SAS"))
            throw new GlmmException($"In {call}, the contrasts must be sum, helmert, poly, treatment or SAS.");
        Expression?[] stated = (given as FunctionCall)?.Bind("n", "base") ?? [null, null];
        if ((reference ??= stated[1]) is not null && kind != "treatment")
            throw new GlmmException($"In {call}, only treatment contrasts have a base.");
        bool namedByLevel = (given is TextLiteral || name == kind) && count is null && reference is null;
        return namedByLevel && kind == "treatment" ? null
            : new Contrasts(kind, namedByLevel, Whole(reference, "base") ?? 1, Whole(count, "how.many"), Whole(stated[0], "n"));
    }

    /// <summary>For each column, what R adds to the variable's name, and its value at each level.</summary>
    public (string Suffix, double[] ByLevel)[] Columns(Expression variable, string[] levels)
    {
        int n = levels.Length;
        if (Levels is { } stated && stated != n || Base > n || Count >= n)
            throw new GlmmException($"The contrasts in {variable} don't suit its {n} levels in the rows that are used.");
        if (Kind == "poly" && n > MostOrderedLevels)
            throw new GlmmException($"{variable} has {n} levels, and the limit for polynomial contrasts is {MostOrderedLevels}.");
        double[] ByLevel(Func<int, double> value) => [.. Enumerable.Range(0, n).Select(value)];
        static string Number(int index) => (index + 1).ToString(CultureInfo.InvariantCulture);
        double[][] polynomials = Kind == "poly" ? Polynomials(n) : [];
        return [.. Enumerable.Range(0, Count ?? n - 1).Select(j =>
        {
            int own = Kind == "treatment" && j >= Base - 1 ? j + 1 : j;
            return Kind switch
            {
                "sum" => (Number(j), ByLevel(level => level == j ? 1 : level == n - 1 ? -1 : 0)),
                "helmert" => (Number(j), ByLevel(level => level <= j ? -1 : level == j + 1 ? level : 0)),
                "poly" => (j < 3 ? "." + "LQC"[j] : "^" + Number(j), polynomials[j + 1]),
                _ => (NamedByLevel ? levels[own] : Number(own), ByLevel(level => level == own ? 1 : 0)),
            };
        })];
    }

    /// <summary>
    /// The orthonormal polynomials on n equally spaced points. Each is x times the last, less its projections on all before it.
    /// </summary>
    private static double[][] Polynomials(int n)
    {
        var columns = new double[n][];
        for (int degree = 0; degree < n; degree++)
        {
            double[] next = [.. Enumerable.Range(0, n).Select(i => degree == 0 ? 1 : (i - (n - 1) / 2.0) * columns[degree - 1][i])];
            foreach (double[] earlier in columns[..degree])
            {
                double share = Dense.Dot(next.AsSpan(0, n), earlier);
                next = Arithmetic.Zip(next, earlier, (a, b) => a - share * b);
            }
            double length = Math.Sqrt(Dense.Dot(next.AsSpan(0, n), next));
            columns[degree] = Arithmetic.Map(next, value => value / length);
        }
        return columns;
    }
}
