using System.Globalization;
using System.Text;

namespace GpuGlmm.Formulas;

internal enum TokenKind { Name, QuotedName, Number, Text, Symbol, End }

internal sealed record Token(TokenKind Kind, string Text, int Position);

/// <summary>Splits a formula into R's tokens.</summary>
internal sealed class Lexer(string source)
{
    private static readonly string[] Symbols =
        "%in% %/% %% || ** == != <= >= ~ + - * / : ^ | & ! < > ( ) , =".Split(' ');

    private int position;

    public static bool IsPlainName(string name)
    {
        if (name is "" or "TRUE" or "FALSE" || !(char.IsLetter(name[0]) || name[0] == '.') || StartsNumber(name, 0))
            return false;
        foreach (char c in name)
        {
            if (!IsNamePart(c))
                return false;
        }
        return true;
    }

    public static string Quote(string text, char mark) => mark + text.Replace("\\", "\\\\").Replace($"{mark}", $"\\{mark}") + mark;

    public Token Next()
    {
        while (char.IsWhiteSpace(At(position)))
            position++;
        int start = position;
        if (start == source.Length)
            return new(TokenKind.End, "", start);
        char first = source[start];
        if (first is '`' or '"' or '\'')
            return new(first == '`' ? TokenKind.QuotedName : TokenKind.Text, ReadQuoted(first), start);
        if (StartsNumber(source, start))
            return new(TokenKind.Number, ReadNumber(), start);
        if (char.IsLetter(first) || first is '.' or '_')
        {
            while (IsNamePart(At(position)) || (At(position) == ':' && At(position + 1) == ':'))
                position += At(position) == ':' ? 2 : 1;
            return new(TokenKind.Name, source[start..position], start);
        }
        foreach (string symbol in Symbols)
        {
            if (string.CompareOrdinal(source, start, symbol, 0, symbol.Length) != 0)
                continue;
            position += symbol.Length;
            return new(TokenKind.Symbol, symbol == "**" ? "^" : symbol, start);
        }
        string shown = char.IsControl(first) || char.IsSurrogate(first) ? $"U+{(int)first:X4}" : $"'{first}'";
        throw Error(start, $"{shown} has no meaning here; put a column name that contains it in backticks");
    }

    public GlmmException Error(int at, string problem)
    {
        const int CharactersShown = 30;
        string before = source[Math.Max(0, at - CharactersShown)..at].Trim();
        return new($"The formula can't be read at character {at + 1}{(before == "" ? "" : $", after \"{before}\"")}: {problem}.");
    }

    private static bool IsNamePart(char c) => char.IsLetterOrDigit(c) || c is '.' or '_'
        || char.GetUnicodeCategory(c) is UnicodeCategory.NonSpacingMark or UnicodeCategory.SpacingCombiningMark;

    private static bool StartsNumber(string text, int at) =>
        char.IsAsciiDigit(text[at]) || (text[at] == '.' && at + 1 < text.Length && char.IsAsciiDigit(text[at + 1]));

    private char At(int index) => index < source.Length ? source[index] : '\0';

    private string ReadNumber()
    {
        int start = position;
        while (IsNamePart(At(position)) || (At(position) is '+' or '-' && source[position - 1] is 'e' or 'E'))
            position++;
        string word = source[start..position];
        string digits = word[^1] == 'L' ? word[..^1] : word;
        return double.TryParse(digits, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) && double.IsFinite(value)
            ? digits
            : throw Error(start, $"{word} is not a number; put a column name that starts with a digit in backticks");
    }

    private string ReadQuoted(char mark)
    {
        int start = position++;
        var text = new StringBuilder();
        for (; position < source.Length && source[position] != mark; position++)
        {
            if (source[position] == '\\' && (At(position + 1) == mark || At(position + 1) == '\\'))
                position++;
            text.Append(source[position]);
        }
        return position++ < source.Length ? text.ToString() : throw Error(start, $"this {mark} is never closed");
    }
}
