using System.Runtime.CompilerServices;
using System.Text;

namespace GpuGlmm.Tables;

/// <summary>
/// Whether the decimal mark in a column of numbers may really separate thousands. A cell such as 1,234 can be read either way.
/// One cell such as 0,123 or 1,5 settles it for the column, while whole numbers such as 987 speak for thousands.
/// </summary>
internal sealed class ThousandsCheck
{
    /// <summary>Read as thousands, 987 and 1,234 are neighbours. Read as decimals, they lie on opposite sides of this.</summary>
    private const double Large = 100;

    private bool _hasFraction, _hasLargeWhole, _hasSmallDoubtful;
    private (string Cell, CellFormat Format)? _doubtful;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(ReadOnlySpan<byte> cell, double value, CellFormat format)
    {
        // A whole number of one or two digits says nothing.
        if (!_hasFraction && cell.Length > 2)
            Weigh(cell, Math.Abs(value), format);
    }

    /// <summary>Takes in what later rows showed.</summary>
    public void Add(ThousandsCheck later)
    {
        _hasFraction |= later._hasFraction;
        _hasLargeWhole |= later._hasLargeWhole;
        _hasSmallDoubtful |= later._hasSmallDoubtful;
        _doubtful ??= later._doubtful;
    }

    /// <summary>A warning if the column is in doubt, and an error if the reading rests on nothing but the file's semicolons.</summary>
    public FitWarning? Verdict(string column)
    {
        if (_hasFraction || _doubtful is not var (cell, format))
            return null;
        bool guessedComma = format is { Mark: (byte)',', MarkBasis: MarkBasis.Guessed }, jumps = _hasLargeWhole && _hasSmallDoubtful;
        string doubt = $"Column {SafeText.Quote(column)} has values such as {SafeText.Quote(cell)}, and none that shows whether "
            + $"'{(char)format.Mark}' is the decimal mark or separates thousands.";
        string advice = $"State the decimal mark with {OptionName.DecimalMark}.";
        return guessedComma && jumps ? throw new GlmmException($"{doubt} {advice}")
            : guessedComma || jumps ? new FitWarning("thousands", $"{doubt} It was read as the decimal mark. {advice}")
            : null;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Weigh(ReadOnlySpan<byte> cell, double size, CellFormat format)
    {
        if (cell.Length > 4 && cell[^4] == format.Mark && size is >= 1 and < 1000 && format.MarkBasis != MarkBasis.Known
            && cell[^3] <= '9' && cell[^2] <= '9')
            NoteDoubtful(cell, size, format);
        else if (size > Math.Floor(size))
            _hasFraction = true;
        else if (size >= Large)
            _hasLargeWhole = true;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void NoteDoubtful(ReadOnlySpan<byte> cell, double size, CellFormat format)
    {
        _doubtful ??= (Encoding.UTF8.GetString(cell), format);
        _hasSmallDoubtful |= size < Large;
    }
}
