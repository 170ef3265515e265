using GpuGlmm.Kernels.Families;
using GpuGlmm.Tables;

namespace GpuGlmm.Formulas;

/// <summary>A model in lme4's notation, parsed and expanded. It knows nothing of the data's values.</summary>
internal sealed class Formula
{
    /// <summary>The formula as R would print it. Parsing this gives the same model.</summary>
    public required string Text { get; init; }

    /// <summary>The left side; a <see cref="FunctionCall"/> of <c>cbind</c> for successes and failures.</summary>
    public required Expression Response { get; init; }

    public required TermList Fixed { get; init; }

    /// <summary>What stands inside each <c>offset()</c>.</summary>
    public required IReadOnlyList<Expression> Offsets { get; init; }

    /// <summary>The groupings in the formula's order. Which is nested in which is for the data to say.</summary>
    public required IReadOnlyList<Grouping> Groupings { get; init; }

    /// <summary>The formula for the log of the dispersion, if that differs between rows.</summary>
    public FurtherFormula? Dispersion { get; init; }

    /// <summary>The formula for the logit of the probability of a zero, under <see cref="Zeros"/>.</summary>
    public FurtherFormula? Zero { get; init; }

    public ZeroKind Zeros { get; init; }

    /// <summary>
    /// The distinct variables of all terms, such as <c>x</c> and <c>factor(year)</c>. The offsets of the further formulas count among them.
    /// </summary>
    public required IReadOnlyList<Expression> Variables { get; init; }

    public required string[] ResponseColumns { get; init; }

    /// <summary>The columns behind the variables and the offsets.</summary>
    public required string[] PredictorColumns { get; init; }

    public required string[] GroupColumns { get; init; }

    /// <summary>Those of pi, Inf, T and F that the formula uses and the data have a column of.</summary>
    public required string[] HiddenConstants { get; init; }

    /// <param name="text">The formula.</param>
    /// <param name="isColumn">Whether the data have a column of a name. It is asked about pi, Inf, T and F only.</param>
    /// <param name="further">The formulas for the dispersion and the zeros.</param>
    public static Formula Parse(string text, Func<string, bool>? isColumn = null, FurtherTexts? further = null)
    {
        var hidden = new HashSet<string>();
        bool IsColumn(string name) => hidden.Contains(name) || (isColumn?.Invoke(name) == true && hidden.Add(name));
        var (left, right) = Parser.ParseFormula(text, IsColumn);
        FormulaLimits.RequireLength(text = $"{left} ~ {right}");
        var (response, expander) = (left.Bare.AsColumn, new TermExpander());
        TermList terms = expander.Expand(right);
        List<Expression> variables = [], offsets = [];
        List<Grouping> groupings = [];
        AddVariables(terms, variables);
        foreach (var special in expander.Specials)
        {
            if (special is not FunctionCall offset)
                AddBar((Chain)special, groupings, variables);
            else if (offset.Bind("object")[0] is { } value && !offsets.Exists(known => known.Text == value.Text))
                offsets.Add(value.AsColumn);
        }
        var dispersion = FurtherFormula.Parse(further?.Dispersion, "the dispersion", IsColumn);
        var zero = FurtherFormula.Parse(further?.Zero, "the zeros", IsColumn);
        foreach (FurtherFormula part in new[] { dispersion, zero }.OfType<FurtherFormula>())
        {
            AddVariables(part.Fixed, variables);
            variables.AddRange(Array.FindAll(part.Offsets, offset => !variables.Exists(known => known.Text == offset.Text)));
        }
        if (variables.Exists(variable => variable.Text == response.Text))
            throw new GlmmException($"The response {response} is also among the predictors.");
        var groupColumns = new List<string>();
        foreach (var grouping in groupings)
            groupColumns.AddRange(Array.FindAll(grouping.Columns, column => !groupColumns.Contains(column)));
        return new Formula
        {
            Text = text,
            Response = response,
            Fixed = terms,
            Offsets = offsets,
            Groupings = groupings,
            Dispersion = dispersion,
            Zero = zero,
            Zeros = further?.Zeros ?? ZeroKind.None,
            Variables = variables,
            ResponseColumns = ColumnsOf([response]),
            PredictorColumns = ColumnsOf([.. variables, .. offsets]),
            GroupColumns = groupColumns.ToArray(),
            HiddenConstants = [.. hidden],
        };
    }

    /// <summary>The fixed terms, those of each grouping's random effects, and those of the further formulas.</summary>
    public IEnumerable<Term> Terms() =>
        Fixed.Terms.Concat(Groupings.SelectMany(grouping => grouping.Blocks).SelectMany(block => block.Effects.Terms))
            .Concat(Dispersion?.Fixed.Terms ?? []).Concat(Zero?.Fixed.Terms ?? []);

    /// <summary>The distinct columns that the expressions read.</summary>
    public static string[] ColumnsOf(Expression[] expressions)
    {
        var requests = new List<ColumnRequest>();
        foreach (var expression in expressions)
            ColumnSource.Request(expression, ColumnRole.Inferred, requests);
        return NamesOf(requests);
    }

    public static string[] NamesOf(List<ColumnRequest> requests)
    {
        var seen = new HashSet<string>();
        return requests.ConvertAll(request => request.Name).FindAll(seen.Add).ToArray();
    }

    private static void AddBar(Chain bar, List<Grouping> groupings, List<Expression> variables)
    {
        var (left, right) = (new TermExpander(), new TermExpander());
        var block = new RandomBlock(left.Expand(bar.Children[0]), bar.Symbols[0] == "|");
        var groups = right.Expand(bar.Children[1]).Terms;
        if (bar.Symbols.Length > 1 || left.Specials.Count + right.Specials.Count > 0)
            throw new GlmmException($"({bar}) can't contain another bar or an offset. Nested groups are written (1 | a/b).");
        if (groups.Length == 0 || block.Effects is { Intercept: false, Terms: [] })
            throw new GlmmException($"({bar}) needs an effect before the bar and a grouping column after it, as in (1 | group).");
        AddVariables(block.Effects, variables);
        foreach (var group in groups)
        {
            string[] columns = ColumnsOfGroup(group.Variables, bar);
            int known = groupings.FindIndex(grouping => grouping.HasColumns(columns));
            if (known < 0)
                groupings.Add(new Grouping(columns, [block]));
            else
                groupings[known] = groupings[known] with { Blocks = [.. groupings[known].Blocks, block] };
        }
    }

    private static string[] ColumnsOfGroup(Expression[] variables, Chain bar)
    {
        var columns = new List<string>();
        foreach (var variable in variables)
        {
            string[] own = variable.AsColumn switch
            {
                ColumnName column => [column.Name],
                FunctionCall { Function: "factor" or "as.factor", Children: [_] } call => ColumnsOfGroup(call.Children, bar),
                FunctionCall { Function: "interaction" } call => ColumnsOfGroup(InteractionCall.Of(call).Factors, bar),
                _ => throw new GlmmException($"In ({bar}), {variable} can't name groups. Use columns, joined by : or /."),
            };
            foreach (string column in own)
            {
                if (!columns.Contains(column))
                    columns.Add(column);
            }
        }
        return columns.ToArray();
    }

    private static void AddVariables(TermList list, List<Expression> variables)
    {
        foreach (var term in list.Terms)
            variables.AddRange(Array.FindAll(term.Variables, variable => !variables.Exists(known => known.Text == variable.Text)));
    }
}
