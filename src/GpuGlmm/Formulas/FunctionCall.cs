namespace GpuGlmm.Formulas;

/// <summary>A call such as <c>splines::ns(x, df = 3)</c>. An argument without a name has null in <paramref name="names"/>.</summary>
internal sealed class FunctionCall(string function, Expression[] arguments, string?[] names)
    : Expression(Spell(function, arguments, names), arguments)
{
    /// <summary>The function's name without its package.</summary>
    public string Function { get; } = function[(function.LastIndexOf(':') + 1)..];

    /// <summary>Whether the call reduces a column to one number, or a few.</summary>
    public bool IsSummary => Function is "mean" or "sd" or "var" or "median" or "min" or "max" or "range" or "quantile" or "IQR";

    /// <summary>Whether the call makes several columns of one.</summary>
    public bool IsBasis => Function is "poly" or "ns" or "bs";

    /// <summary>Whether the call gives the position of each row's level, as <c>as.numeric(factor(f))</c> does.</summary>
    public bool IsLevelNumber => Function is "as.numeric" or "as.double" or "as.integer" && FactorCall.IsFactor(First);

    /// <summary>Whether the call's value in one row depends on the other rows, through <see cref="CallConstants"/>.</summary>
    public bool HasConstants => IsSummary || IsBasis || IsLevelNumber || Function is "scale" or "cut" or "interaction"
        || RelabelCall.Of(this) is not null;

    public Expression[] Unnamed => [.. Children.Where((_, i) => names[i] is null)];

    /// <summary>What the function is applied to, as opposed to its options.</summary>
    public Expression First => Named("x") ?? (Unnamed is [var first, ..] ? first : throw Misuse(["x", "..."]));

    public Expression? Named(string name) => Array.IndexOf(names, name) is >= 0 and int at ? Children[at] : null;

    public FunctionCall Without(Expression argument) =>
        new(Function, [.. Children.Where(child => child != argument)], [.. names.Where((_, i) => Children[i] != argument)]);

    /// <summary>
    /// The arguments in the order of <paramref name="parameters"/>, matched as in R: by name or the start of one, and then by position.
    /// The first is required.
    /// </summary>
    public Expression?[] Bind(params string[] parameters)
    {
        var bound = new Expression?[parameters.Length];
        foreach (bool named in (bool[])[true, false])
        {
            for (int i = 0; i < Children.Length; i++)
            {
                if (names[i] is not null != named)
                    continue;
                int slot = named ? Match(parameters, names[i]!) : Array.IndexOf(bound, null);
                if (slot < 0 || bound[slot] is not null)
                    throw Misuse(parameters);
                bound[slot] = Children[i];
            }
        }
        return bound[0] is null ? throw Misuse(parameters) : bound;
    }

    /// <summary>The value of an option that is true or false.</summary>
    public bool Flag(Expression? argument, string name, bool ifAbsent = false) =>
        argument is null ? ifAbsent : argument.AsFlag ?? throw new GlmmException($"In {Text}, {name} is TRUE or FALSE, not {argument}.");

    private static int Match(string[] parameters, string name) =>
        Array.FindAll(parameters, parameter => parameter.StartsWith(name, StringComparison.Ordinal)) is [var only]
            ? Array.IndexOf(parameters, only)
            : Array.IndexOf(parameters, name);

    private GlmmException Misuse(string[] parameters) =>
        new($"The arguments of {Text} don't match {Function}({string.Join(", ", parameters)}).");

    private static string Spell(string function, Expression[] arguments, string?[] names)
    {
        var parts = new string[arguments.Length];
        for (int i = 0; i < parts.Length; i++)
            parts[i] = names[i] is { } name ? $"{new ColumnName(name)} = {arguments[i]}" : arguments[i].Text;
        return $"{function}({string.Join(", ", parts)})";
    }
}

/// <summary>
/// What a call needs to know of all the rows of the fit, so that it gives the same values for any part of them, and for new rows.
/// </summary>
/// <param name="Numbers">
/// A summary's value; the centre and scale of <c>scale()</c>; the breaks of <c>cut()</c>; or what <see cref="BasisCall.Basis"/> describes.
/// </param>
/// <param name="Levels">
/// In order, the levels that <c>cut()</c> or <c>interaction()</c> makes, that <c>as.numeric()</c> numbers, or that <c>labels</c> renames.
/// A column that the data store as a factor has its levels here too, under its own name. If they are value labels, the
/// numbers are their codes, and a column whose value labels were set aside has neither.
/// </param>
internal sealed record CallConstants(double[] Numbers, string[]? Levels = null);
