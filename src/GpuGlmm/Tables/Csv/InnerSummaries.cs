namespace GpuGlmm.Tables.Csv;

/// <summary>Looks for totals and means anywhere in a text file, by reading the rows around each <see cref="SummaryLead"/> again.</summary>
internal static class InnerSummaries
{
    /// <summary>A group of up to this many rows is added up exactly. A total of more stands out by its size.</summary>
    private const int RowsAbove = 2000;

    /// <summary>Enough to show whether the label goes on as an ordinary one.</summary>
    private const int RowsBelow = 100;

    /// <param name="leads">The rows to judge, at least one.</param>
    /// <param name="blocks">The file's blocks, which are read only as far as the last lead.</param>
    /// <param name="layout">The file's layout.</param>
    /// <param name="format">Its spelling of numbers.</param>
    /// <param name="locate">Names a row.</param>
    public static FitWarning? Warning(
        SummaryLead[] leads, IEnumerable<CsvBlock> blocks, CsvLayout layout, CellFormat format, Func<long, string> locate)
    {
        leads = [.. leads.OrderBy(lead => lead.Row)];
        SummaryRows[] windows = Array.ConvertAll(leads, _ => new SummaryRows(layout, format));
        foreach (CsvBlock block in blocks.TakeWhile(block => block.FirstRow <= leads[^1].Row + RowsBelow))
        {
            for (int i = 0; i < leads.Length; i++)
                windows[i].Add(block.Text, block.FirstRow, block.Rows, leads[i].Row - RowsAbove, leads[i].Row + RowsBelow + 1);
            block.Return();
        }
        return leads.Zip(windows, (lead, rows) => rows.DoubtAbout(lead, locate)).FirstOrDefault(doubt => doubt is not null);
    }
}
