using System.Runtime.CompilerServices;

namespace GpuGlmm.Tables.Csv;

/// <summary>A row with a word such as Total in one of its fields.</summary>
internal sealed record SummaryLead(long Row, int Field, string Label, SummaryHint Hint);

/// <summary>
/// Notes where words such as Total occur in a block of a text file, while it is parsed. Judging a row takes the numbers in all the
/// columns around it, so that is done only for the first row with each label.
/// </summary>
internal sealed class SummaryLeads
{
    /// <summary>The most labels that are followed up in a file. A column of titles may have any number with such a word in them.</summary>
    private const int MostLeads = 16;

    /// <summary>
    /// A label on more rows of a block than this is a category, or else is frequent enough to be seen at the file's ends.
    /// </summary>
    private const int MostRowsOfLabel = 200;

    private readonly LabelPool _labels = new();
    private readonly List<Use> _uses = [];

    /// <summary>The leads that are worth following: whole labels before phrases, and then in the order of the file.</summary>
    public static SummaryLead[] Strongest(IEnumerable<SummaryLead> leads) =>
    [
        .. leads.OrderByDescending(lead => lead.Hint).ThenBy(lead => lead.Row)
            .DistinctBy(lead => (lead.Field, lead.Label)).Take(MostLeads),
    ];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Note(ReadOnlySpan<byte> cell, long row, int field)
    {
        if (SummaryWords.MayHoldTotal(cell))
            Count(cell, row, field);
    }

    public SummaryLead[] Found()
    {
        if (_uses.Count == 0)
            return [];
        var leads = new List<SummaryLead>();
        for (int code = 0; code < _uses.Count; code++)
        {
            ReadOnlySpan<byte> label = _labels.Labels.Bytes(code);
            SummaryHint hint = _uses[code].Rows <= MostRowsOfLabel ? SummaryWords.In(label) : SummaryHint.None;
            if (hint >= SummaryHint.Phrase)
                leads.Add(new SummaryLead(_uses[code].FirstRow, _uses[code].Field, TextDecoding.Lenient(label), hint));
        }
        return Strongest(leads);
    }

    private void Count(ReadOnlySpan<byte> cell, long row, int field)
    {
        int code = _labels.CodeOf(cell);
        if (code == _uses.Count)
            _uses.Add(new Use(row, field));
        _uses[code].Rows++;
    }

    /// <summary>Where a label first occurs in the block, and how often it does.</summary>
    private sealed record Use(long FirstRow, int Field)
    {
        public int Rows { get; set; }
    }
}
