namespace GpuGlmm.Formulas;

/// <summary>
/// Wilkinson and Rogers's algebra, with R's order of terms. A term is a set of variables, and for lists of terms A and B:
/// A:B is every union of one from each; A*B = A + B + A:B; A %in% B joins all of B's variables to each of A;
/// A/B = A + B %in% A; A^n = A:A:…:A; A - B removes B's terms.
/// </summary>
internal sealed class TermExpander
{
    private readonly List<Expression> variables = [];
    private readonly Dictionary<string, int> numbers = [];
    private bool intercept = true;

    // A term is held as a string with one character, the variable's number, for each of its variables, in rising order.
    private sealed class Terms
    {
        private readonly HashSet<string> seen = [];

        public List<string> Items { get; } = [];

        public Terms Add(string term)
        {
            if (seen.Add(term))
                Items.Add(term);
            return Items.Count <= FormulaLimits.Terms ? this : throw TooLarge();
        }

        public Terms Add(Terms others)
        {
            foreach (string term in others.Items)
                Add(term);
            return this;
        }

        public Terms Remove(Terms others)
        {
            seen.ExceptWith(others.seen);
            Items.RemoveAll(others.seen.Contains);
            return this;
        }
    }

    /// <summary>The bars and <c>offset()</c> calls that were added to the terms.</summary>
    public List<Expression> Specials { get; } = [];

    public TermList Expand(Expression expression)
    {
        var found = Expand(expression, adding: true, summand: true).Items;
        var terms = new List<Term>();
        for (int order = 1; terms.Count < found.Count; order++)
        {
            foreach (string term in found)
            {
                if (term.Length != order)
                    continue;
                var members = new Expression[order];
                for (int i = 0; i < order; i++)
                    members[i] = variables[term[i]];
                terms.Add(new Term(members));
            }
        }
        return new TermList(intercept, terms.ToArray());
    }

    private Terms Expand(Expression expression, bool adding, bool summand)
    {
        switch (expression = expression.AsColumn)
        {
            case Parentheses { Bare: Chain { IsBar: true } } or FunctionCall { Function: "offset" }:
                if (!adding || !summand)
                    throw new GlmmException($"{expression} can only be added to the formula with +.");
                Specials.Add(expression.Bare);
                return new();
            case Parentheses { Bare: Chain { Symbols: [not "%in%" and var symbol, ..] } test } when Arithmetic.IsLogical(symbol):
                return new Terms().Add(Number(test));
            case Parentheses or Prefix { Symbol: "+" }:
                return Expand(expression.Children[0], adding, summand);
            case Prefix { Symbol: "-" } when summand:
                Expand(expression.Children[0], !adding, summand);
                return new();
            case NumberLiteral { Value: 0 or 1 } number when summand:
                intercept = number.Value == 1 == adding;
                return new();
            case Chain { IsBar: true }:
                throw new GlmmException($"Random effects go in parentheses, as in y ~ x + (1 | group), but the formula has {expression}.");
            case Chain or Prefix when IsTest(expression):
                return new Terms().Add(Number(expression));
            case Chain chain when chain.Symbols[0] == "^":
                return Power(chain, adding);
            case Chain chain when Array.TrueForAll(chain.Symbols, symbol => symbol is "+" or "-" or "*" or "/" or ":" or "%in%"):
                return Fold(chain, adding, summand && chain.Symbols[0] is "+" or "-");
            case ColumnName { Name: "." }:
                throw new GlmmException("A dot for all other columns isn't supported in a formula; name the columns.");
            case ColumnName or FunctionCall:
                return new Terms().Add(Number(expression));
            case TextLiteral text:
                throw new GlmmException($"{text} is text, not a term. For a column of that name, write {new ColumnName(text.Value)}.");
            default:
                throw new GlmmException($"{expression} is not a term. Arithmetic goes inside I(), as in I(2 * x).");
        }
    }

    /// <summary>
    /// Whether the expression is true or false, and so one variable. A comparison binds more loosely than +, so <c>a + b > 2</c>
    /// compares a + b. That is seldom what was meant, and is refused.
    /// </summary>
    private static bool IsTest(Expression expression)
    {
        if (expression is Chain { Symbols: ["%in%", ..] })
            return expression.Children is [_, var list] && FactorCall.IsList(list);
        if (!Arithmetic.IsLogical(expression is Chain chain ? chain.Symbols[0] : ((Prefix)expression).Symbol))
            return false;
        foreach (var operand in expression.Children)
        {
            if (operand is Chain { Symbols: ["+" or "-", ..] })
            {
                throw new GlmmException($"In {expression}, the test takes in the whole of {operand}. Put the test in parentheses, as in "
                    + "a + (b > 2), or to test a sum, write I(a + b > 2).");
            }
            _ = operand is Chain or Prefix && IsTest(operand);
        }
        return true;
    }

    private Terms Fold(Chain chain, bool adding, bool summand)
    {
        var left = Expand(chain.Children[0], adding, summand);
        for (int i = 0; i < chain.Symbols.Length; i++)
        {
            var right = Expand(chain.Children[i + 1], adding != (chain.Symbols[i] == "-"), summand);
            left = chain.Symbols[i] switch
            {
                "+" => left.Add(right),
                "-" => left.Remove(right),
                ":" => Interact(left, right),
                "*" => new Terms().Add(left).Add(right).Add(Interact(left, right)),
                "/" => left.Add(Interact(right, Joined(left))),
                _ => Interact(left, Joined(right)),
            };
        }
        return left;
    }

    private Terms Power(Chain chain, bool adding)
    {
        if (chain.Children[1].Bare is not NumberLiteral { Value: >= 1 and var power } || power != Math.Floor(power))
            throw new GlmmException($"In {chain}, ^ crosses terms and needs a whole number from 1. For arithmetic, write I({chain}).");
        var terms = Expand(chain.Children[0], adding, summand: false);
        var result = terms;
        for (int i = 1; i < Math.Min(power, variables.Count); i++)
            result = Interact(terms, result);
        return result;
    }

    private string Number(Expression variable)
    {
        if (numbers.TryAdd(variable.Text, variables.Count))
            variables.Add(variable);
        return variables.Count <= 2 * FormulaLimits.Terms ? ((char)numbers[variable.Text]).ToString() : throw TooLarge();
    }

    private static Terms Interact(Terms left, Terms right)
    {
        var result = new Terms();
        foreach (string a in left.Items)
        {
            foreach (string b in right.Items)
                result.Add(Union(a, b));
        }
        return result;
    }

    private static Terms Joined(Terms terms)
    {
        string all = "";
        foreach (string term in terms.Items)
            all = Union(all, term);
        return new Terms().Add(all);
    }

    private static string Union(string a, string b)
    {
        var merged = new char[a.Length + b.Length];
        int count = 0;
        for (int i = 0, j = 0; i < a.Length || j < b.Length;)
        {
            char next = j == b.Length || (i < a.Length && a[i] <= b[j]) ? a[i++] : b[j++];
            if (count == 0 || merged[count - 1] != next)
                merged[count++] = next;
        }
        return new string(merged, 0, count);
    }

    private static GlmmException TooLarge() => new($"The formula expands to more than {FormulaLimits.Terms} terms, which is the limit.");
}
