using System.Globalization;
using System.Text;

namespace GpuGlmm.Formulas;

/// <summary>A node of a parsed formula. Its <see cref="Text"/> is spelt as R prints it, and is the node's identity.</summary>
internal abstract class Expression(string text, params Expression[] children)
{
    public string Text { get; } = text;

    public Expression[] Children { get; } = children;

    public override string ToString() => Text;

    /// <summary>The node inside any parentheses.</summary>
    public Expression Bare => this is Parentheses ? Children[0].Bare : this;

    /// <summary>The node inside any parentheses and <c>I()</c>.</summary>
    public Expression Unwrapped => Bare is FunctionCall { Function: "I", Children: [var inner] } ? inner.Unwrapped : Bare;

    /// <summary>The node where only a column can stand: there, <c>T</c> and <c>pi</c> are names of columns.</summary>
    public Expression AsColumn => this is NumberLiteral or LogicalLiteral && Lexer.IsPlainName(Text) ? new ColumnName(Text) : this;

    /// <summary>The node as an option that is true or false, where T and F can't mean columns; null if it is neither.</summary>
    public bool? AsFlag => Bare.Text switch { "TRUE" or "T" => true, "FALSE" or "F" => false, _ => null };

    /// <summary>Visits every node, children before their parent.</summary>
    public void Visit(Action<Expression> visit)
    {
        foreach (var child in Children)
            child.Visit(visit);
        visit(this);
    }
}

internal sealed class NumberLiteral(double value, string? name = null) : Expression(name ?? Spell(value))
{
    public double Value { get; } = value;

    /// <summary>A number as R labels it: 15 digits, and an exponent only where that is shorter.</summary>
    public static string Spell(double value)
    {
        if (value == 0)
            return "0";
        string scientific = value.ToString("0.##############e+00", CultureInfo.InvariantCulture);
        if (Math.Abs(value) is < 1e-20 or > 1e20)
            return scientific;
        string plain = value.ToString("0.###################################", CultureInfo.InvariantCulture);
        return plain.Length <= scientific.Length ? plain : scientific;
    }
}

internal sealed class TextLiteral(string value) : Expression(Lexer.Quote(value, '"'))
{
    public string Value { get; } = value;
}

internal sealed class LogicalLiteral(bool value, string name) : Expression(name)
{
    public bool Value { get; } = value;
}

internal sealed class ColumnName(string name) : Expression(Lexer.IsPlainName(name) ? name : Lexer.Quote(name, '`'))
{
    public string Name { get; } = name;
}

internal sealed class Parentheses(Expression inner) : Expression($"({inner})", inner);

internal sealed class Prefix(string symbol, Expression operand) : Expression(symbol + operand.Text, operand)
{
    public string Symbol { get; } = symbol;
}

/// <summary>
/// Operands joined from the left by operators of one precedence. Being flat, a sum of a thousand terms needs no deep stack.
/// </summary>
internal sealed class Chain(Expression[] operands, string[] symbols) : Expression(Spell(operands, symbols), operands)
{
    /// <summary>Symbol i stands between children i and i + 1.</summary>
    public string[] Symbols { get; } = symbols;

    public bool IsBar => Symbols[0] is "|" or "||";

    private static string Spell(Expression[] operands, string[] symbols)
    {
        var text = new StringBuilder(operands[0].Text);
        for (int i = 0; i < symbols.Length; i++)
            text.Append(symbols[i] is "/" or "^" or ":" or "%%" or "%/%" ? symbols[i] : $" {symbols[i]} ").Append(operands[i + 1].Text);
        return text.ToString();
    }
}
