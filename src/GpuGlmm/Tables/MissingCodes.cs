using System.Runtime.CompilerServices;
using System.Text;

namespace GpuGlmm.Tables;

/// <summary>What other programs write for a missing value. Words that are also labels, such as None or Unknown, are not codes.</summary>
internal static class MissingCodes
{
    /// <summary>Whether a trimmed cell that is not empty is such a code. Most cells are settled by their first byte.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool Contains(ReadOnlySpan<byte> cell) => cell[0] switch
    {
        (byte)'N' or (byte)'n' or (byte)'.' or (byte)'#' or (byte)'<' or (byte)'\\' or (byte)'(' or (byte)'[' => IsCode(cell),
        // MySQL's zero date.
        (byte)'0' => cell.Length >= 10 && cell.StartsWith("0000-00-00"u8) && cell.Trim("0-:. "u8).IsEmpty,
        _ => false,
    };

    /// <summary>Whether a word is one that people type for a missing value. Beside numbers it is no sign of categories.</summary>
    public static bool IsLikelyMeant(string word) => word.ToUpperInvariant().Trim('.', '-', '_', '?', '*', '–', '—', '(', ')', '<', '>')
        is "" or "NA" or "N.A" or "N/A" or "NAN" or "NULL" or "NIL" or "NONE" or "ND" or "N.D" or "K.A" or "MISSING" or "SYSMIS" or "BLANK";

    private static bool IsCode(ReadOnlySpan<byte> cell) => cell switch
    {
        // Stata and SAS: a full stop, alone or with one letter.
        [(byte)'.'] => true,
        [(byte)'.', var letter] => char.IsAsciiLetter((char)letter) || letter == '_',
        // MySQL, PostgreSQL and Hive.
        [(byte)'\\', (byte)'N'] or [(byte)'\\', (byte)'\\', (byte)'N'] => true,
        [(byte)'#', _, ..] => IsSpreadsheetError(Encoding.UTF8.GetString(cell)),
        [(byte)'(', .. var word, (byte)')'] => Ascii.EqualsIgnoreCase(word, "NULL"u8),
        [(byte)'[', .. var word, (byte)']'] => Ascii.EqualsIgnoreCase(word, "NULL"u8),
        [(byte)'<', .. var word, (byte)'>'] => word.SequenceEqual("NA"u8) || Ascii.EqualsIgnoreCase(word, "NULL"u8),
        _ => cell.Length <= 4 && (cell.SequenceEqual("NA"u8) || cell.SequenceEqual("NaN"u8) || cell.SequenceEqual("nan"u8)
            || cell.SequenceEqual("NaT"u8) || Ascii.EqualsIgnoreCase(cell, "NULL"u8) || Ascii.EqualsIgnoreCase(cell, "N/A"u8)),
    };

    /// <summary>Excel's errors in any language, such as #DIV/0!, #NAME? and #WERT!, and #N/A in several. SPSS writes #NULL!.</summary>
    private static bool IsSpreadsheetError(string cell) =>
        (cell is [_, _, _, .., '!' or '?'] && !cell.Any(c => char.IsLower(c) || c == ' '))
        || cell is "#N/A" or "#NV" or "#N/D" or "#N/B" or "#I/T" or "#Н/Д" or "#N/A N/A" or "#GETTING_DATA";
}
