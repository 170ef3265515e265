using ExcelDataReader;

namespace GpuGlmm.Tables.Sources;

/// <summary>
/// A merged range stores its value only in its first cell. This gives the value to the others, as someone who looks at the sheet would.
/// Titles and headings that span columns are left alone, so that the row of column names remains the fullest one above the data.
/// </summary>
internal sealed class MergedCells(CellRange[] ranges)
{
    private readonly ILookup<int, CellRange> _startingAt = ranges.ToLookup(range => range.FromRow);
    private readonly List<(CellRange Range, string Value)> _open = [];
    private bool _belowHeader;
    private int _row = -1;

    /// <summary>Completes the next row of the sheet.</summary>
    public void Fill(string[] cells)
    {
        _row++;
        _open.RemoveAll(merged => merged.Range.ToRow < _row);
        foreach (CellRange range in _startingAt[_row].Where(range => range.FromColumn < cells.Length))
            _open.Add((range, cells[range.FromColumn]));

        // A row with nothing of its own only makes the one above it taller.
        if (Array.TrueForAll(cells, cell => cell.Length == 0))
            return;
        foreach (var (range, value) in _open)
        {
            int last = Math.Min(range.ToColumn, cells.Length - 1);
            bool across = _belowHeader && last - range.FromColumn + 1 < cells.Length;
            Array.Fill(cells, value, range.FromColumn, across ? last - range.FromColumn + 1 : 1);
        }
        _belowHeader = _belowHeader
            || (2 * cells.Count(cell => cell.Length > 0) > cells.Length && _open.TrueForAll(m => m.Range.FromColumn == m.Range.ToColumn));
    }
}
