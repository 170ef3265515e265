using System.Globalization;

namespace GpuGlmm.Formulas;

/// <summary>
/// Precedence climbing over R's operators. From the loosest: | then &amp; then ! then comparisons, + -, * /, %in%, :, signs, ^.
/// </summary>
/// <param name="lexer">The tokens after the first.</param>
/// <param name="token">The token that is to be read next.</param>
/// <param name="isColumn">Whether the data have a column of a name. Such a column hides the constant pi, Inf, T or F, as in R.</param>
internal sealed class Parser(Lexer lexer, Token token, Func<string, bool> isColumn)
{
    private const int Relation = 3, Sign = 8, Power = 9;

    private int depth;

    private Token Next => token;

    public static (Expression Left, Expression Right) ParseFormula(string text, Func<string, bool> isColumn)
    {
        FormulaLimits.RequireLength(text);
        var lexer = new Lexer(text);
        var parser = new Parser(lexer, lexer.Next(), isColumn);
        if (parser.Next.Kind == TokenKind.End || parser.Sees("~") || !text.Contains('~'))
            throw new GlmmException("A formula needs a response, a ~ and the predictors, as in y ~ x + (1 | group).");
        var left = parser.Nested(0);
        parser.Expect("~");
        var right = parser.Nested(0);
        return parser.Next.Kind == TokenKind.End ? (left, right) : throw parser.Unexpected("an operator such as +");
    }

    /// <summary>Parses a formula without a response. Its ~ may be left out.</summary>
    public static Expression ParseOneSided(string text, Func<string, bool> isColumn)
    {
        FormulaLimits.RequireLength(text);
        var lexer = new Lexer(text);
        var parser = new Parser(lexer, lexer.Next(), isColumn);
        if (parser.Sees("~"))
            parser.Expect("~");
        var right = parser.Nested(0);
        return parser.Next.Kind == TokenKind.End ? right
            : parser.Sees("~") ? throw new GlmmException($"The formula {text} takes no response. Begin it with the ~, as in ~ x.")
            : throw parser.Unexpected("an operator such as +");
    }

    private static int Precedence(Token token) => token.Kind != TokenKind.Symbol ? -1 : token.Text switch
    {
        "|" or "||" => 0,
        "&" => 1,
        "==" or "!=" or "<" or ">" or "<=" or ">=" => Relation,
        "+" or "-" => 4,
        "*" or "/" => 5,
        "%in%" or "%%" or "%/%" => 6,
        ":" => 7,
        "^" => Power,
        _ => -1,
    };

    private Expression Nested(int loosest)
    {
        if (depth++ > FormulaLimits.Depth)
            throw lexer.Error(token.Position, $"it is nested more than {FormulaLimits.Depth} deep, which is the limit");
        var result = Operators(loosest);
        depth--;
        return result;
    }

    private Expression Operators(int loosest)
    {
        var left = Operand();
        for (int precedence; (precedence = Precedence(token)) >= loosest;)
        {
            List<Expression> operands = [left];
            List<string> symbols = [];
            while (Precedence(token) == precedence)
            {
                symbols.Add(Take().Text);
                operands.Add(precedence == Power ? Nested(Sign) : Operators(precedence + 1));
            }
            left = new Chain(operands.ToArray(), symbols.ToArray());
        }
        return left;
    }

    private Expression Operand()
    {
        if (Sees("-") || Sees("+") || Sees("!"))
        {
            string symbol = Take().Text;
            return new Prefix(symbol, Nested(symbol == "!" ? Relation : Sign));
        }
        if (Accept("("))
        {
            var inner = Nested(0);
            Expect(")");
            return new Parentheses(inner);
        }
        if (token.Kind is TokenKind.Symbol or TokenKind.End)
            throw Unexpected("a column, a number or (");
        var word = Take();
        return word.Kind switch
        {
            TokenKind.Number => new NumberLiteral(double.Parse(word.Text, CultureInfo.InvariantCulture)),
            TokenKind.Text => new TextLiteral(word.Text),
            TokenKind.Name when word.Text is "TRUE" or "FALSE" => new LogicalLiteral(word.Text == "TRUE", word.Text),
            TokenKind.Name when Accept("(") => Arguments(word.Text),
            TokenKind.Name when word.Text is "T" or "F" && !isColumn(word.Text) => new LogicalLiteral(word.Text == "T", word.Text),
            TokenKind.Name when word.Text is "pi" or "Inf" && !isColumn(word.Text) =>
                new NumberLiteral(word.Text == "pi" ? Math.PI : double.PositiveInfinity, word.Text),
            _ => new ColumnName(word.Text),
        };
    }

    private FunctionCall Arguments(string function)
    {
        List<Expression> arguments = [];
        List<string?> names = [];
        while (!Accept(")"))
        {
            if (arguments.Count > 0 && !Accept(","))
                throw Unexpected("a comma or )");
            var argument = Nested(0);
            string? name = argument.AsColumn is ColumnName column && Accept("=") ? column.Name : null;
            names.Add(name);
            arguments.Add(name is null ? argument : Nested(0));
        }
        return new FunctionCall(function, arguments.ToArray(), names.ToArray());
    }

    private bool Sees(string symbol) => token.Kind == TokenKind.Symbol && token.Text == symbol;

    private bool Accept(string symbol)
    {
        if (!Sees(symbol))
            return false;
        Take();
        return true;
    }

    private void Expect(string symbol)
    {
        if (!Accept(symbol))
            throw Unexpected(symbol);
    }

    private Token Take()
    {
        var taken = token;
        token = lexer.Next();
        return taken;
    }

    private GlmmException Unexpected(string wanted) => lexer.Error(token.Position, token.Kind switch
    {
        TokenKind.End => $"it ends where {wanted} should follow",
        TokenKind.Name => $"expected {wanted} but found '{token.Text}' (a column name with spaces goes in backticks)",
        _ => $"expected {wanted} but found '{token.Text}'",
    });
}
