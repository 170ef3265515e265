using GpuGlmm.Formulas;

namespace GpuGlmm.Design;

/// <summary>One of R's columns: the product of its term's numeric variables, in one cell of its term's factors.</summary>
/// <param name="Name">R's name for it.</param>
/// <param name="Term">Its term.</param>
/// <param name="Cell">The level of each of the term's factors.</param>
internal sealed record LayoutColumn(string Name, LayoutTerm Term, int[] Cell);

/// <summary>
/// Adjacent columns that share their numeric variables, which are indices into the model's. That is a whole term, unless the term has
/// <see cref="VariableColumns"/>. The intercept is the term with no variables.
/// </summary>
internal sealed class LayoutTerm(string label, int first)
{
    public string Label { get; } = label;

    public List<int> Numerics { get; } = [];

    public List<int> Factors { get; } = [];

    /// <summary>For each factor, the first level with a column: 1 under treatment contrasts, 0 where every level has one.</summary>
    public List<int> FirstLevels { get; } = [];

    public int First { get; } = first;

    public int End { get; set; }
}

/// <summary>
/// The columns of R's model.matrix. A factor in a term takes contrasts if the rest of the term is empty or lies within an earlier
/// term, and else a column for every level. Without an intercept, the first factor met takes a column for every level.
/// In an interaction the earlier variables vary fastest. So after a variable with several numeric columns, the levels of a factor are
/// no longer adjacent columns that can share their codes, and its indicators are used as numeric variables.
/// </summary>
internal sealed class MatrixLayout(VariableSpec[] variables)
{
    public const string Intercept = "(Intercept)";

    /// <summary>A term's cells are numbered, and tabulated, whether or not they have a column.</summary>
    private const double MostCells = 1 << 20;

    public VariableSpec[] Variables { get; } = variables;

    public List<LayoutTerm> Terms { get; } = [];

    public List<LayoutColumn> Columns { get; } = [];

    public static MatrixLayout Of(TermList list, VariableSpec[] variables)
    {
        var layout = new MatrixLayout(variables);
        if (list.Intercept)
            layout.AddColumns(Intercept, [], 0);
        bool spansOne = list.Intercept;
        for (int t = 0; t < list.Terms.Length; t++)
        {
            Expression[] own = list.Terms[t].Variables;
            var members = new List<Member>();
            foreach (var variable in own)
            {
                int v = Array.FindIndex(variables, known => known.Name == variable.Text);
                bool contrasts = false;
                if (variables[v].Levels is not null)
                {
                    var rest = Array.FindAll(own, other => other != variable);
                    contrasts = spansOne
                        && (rest.Length == 0 || Array.FindIndex(list.Terms, 0, t, earlier => Array.TrueForAll(rest, earlier.Has)) >= 0);
                    spansOne = true;
                }
                members.Add(layout.Code(v, contrasts, members.Exists(earlier => earlier.Numerics?.Length > 1)));
            }
            layout.AddTerm(list.Terms[t].Label, members);
        }
        return layout;
    }

    public int LevelCount(int factor) => Variables[factor].Levels!.Length;

    private Member Code(int variable, bool contrasts, bool afterSeveralColumns)
    {
        int firstLevel = contrasts ? 1 : 0;
        if ((contrasts || Variables[variable].Kind == ValueKind.Matrix) && ColumnsOf(variable, indicators: false) is [_, ..] columns)
            return new Member(variable, 0, columns);
        if (Variables[variable].Levels is null)
            return new Member(variable, 0, [variable]);
        return new Member(variable, firstLevel, afterSeveralColumns ? ColumnsOf(variable, indicators: true)[firstLevel..] : null);
    }

    private int[] ColumnsOf(int variable, bool indicators)
    {
        var found = new List<int>();
        for (int v = 0; v < Variables.Length; v++)
        {
            if (Variables[v].Column is { } column && column.Variable == variable && column.IsIndicator == indicators)
                found.Add(v);
        }
        return found.ToArray();
    }

    private void AddTerm(string label, List<Member> members)
    {
        double products = 1, count = 1, cells = 1;
        foreach (var (variable, firstLevel, numerics) in members)
        {
            products *= numerics?.Length ?? 1;
            count *= numerics?.Length ?? LevelCount(variable) - firstLevel;
            cells *= numerics is null ? LevelCount(variable) : 1;
        }
        if (Columns.Count + count > FormulaLimits.Columns || cells > MostCells)
        {
            throw new GlmmException($"With the term {label}, which has {NumberLiteral.Spell(count)} columns, the model "
                + $"passes the limit of {FormulaLimits.Columns} columns. A factor with many levels is better as a random effect.");
        }
        for (int product = 0; product < products; product++)
            AddColumns(label, members, product);
    }

    /// <summary>Adds a column for each cell of the factors, times one of the products of the other members' columns.</summary>
    private void AddColumns(string label, List<Member> members, int product)
    {
        var term = new LayoutTerm(label, Columns.Count);
        var chosen = new List<int>();
        int count = 1;
        foreach (var (variable, firstLevel, numerics) in members)
        {
            (product, int digit) = Math.DivRem(product, numerics?.Length ?? 1);
            chosen.Add(numerics?[digit] ?? variable);
            (numerics is null ? term.Factors : term.Numerics).Add(chosen[^1]);
            if (numerics is not null)
                continue;
            term.FirstLevels.Add(firstLevel);
            count *= LevelCount(variable) - firstLevel;
        }
        for (int column = 0; column < count; column++)
        {
            var cell = new int[term.Factors.Count];
            for (int f = 0, rest = column; f < cell.Length; f++)
            {
                (rest, int digit) = Math.DivRem(rest, LevelCount(term.Factors[f]) - term.FirstLevels[f]);
                cell[f] = term.FirstLevels[f] + digit;
            }
            var parts = chosen.ConvertAll(v => Variables[v].Name + Variables[v].Levels?[cell[term.Factors.IndexOf(v)]]);
            Columns.Add(new LayoutColumn(parts.Count == 0 ? label : string.Join(':', parts), term, cell));
        }
        term.End = Columns.Count;
        Terms.Add(term);
    }

    /// <summary>How a variable enters a term: as numeric variables, or if those are null, as a factor from its first level on.</summary>
    private sealed record Member(int Variable, int FirstLevel, int[]? Numerics);
}
