namespace GpuGlmm.Tables.Csv;

/// <summary>How strongly a cell suggests that its row summarises others.</summary>
internal enum SummaryHint
{
    None,

    /// <summary>Such as Max, SD or All, which are often something else.</summary>
    Statistic,

    /// <summary>Such as "School 3 total", but also "Total hip replacement".</summary>
    Phrase,

    /// <summary>Such as "Mean" or "Grand total:", and nothing else.</summary>
    Label,
}

/// <summary>The words with which spreadsheets and people label a row of totals or means, in their commoner languages.</summary>
internal static class SummaryWords
{
    private const int LongestLabel = 80;

    private static readonly HashSet<string> Totals = Words(
        "total totals subtotal subtotals grandtotal sum sums mean means average averages avg median overall summary "
        + "summe gesamt gesamtsumme zwischensumme gesamtergebnis ergebnis insgesamt mittelwert durchschnitt "
        + "totaux somme moyenne totale totali subtotale somma totales suma promedio média totais soma "
        + "totaal subtotaal eindtotaal gemiddelde totalt summa totalsumma delsumma medelvärde gennemsnit gjennomsnitt yhteensä keskiarvo "
        + "razem ogółem średnia celkem součet průměr spolu ukupno összesen átlag toplam ortalama jumlah σύνολο "
        + "итого итог всего сумма среднее разом усього المجموع الإجمالي योग कुल รวม tổng "
        + "合计 总计 小计 合計 總計 総計 小計 平均 平均值 平均値 集計 汇总 합계 총계 소계 평균");

    private static readonly HashSet<string> Statistics = Words(
        "all n count min max minimum maximum sd se std stdev stddev dev deviation variance media som alle tous todos tutti ialt 計 全体");

    private static readonly HashSet<string> Qualifiers = Words("grand sub general général geral generale complessivo standard общий genel");

    public static SummaryHint In(ReadOnlySpan<byte> cell)
    {
        if (cell.Length > LongestLabel || !cell.ContainsAnyInRange((byte)'A', byte.MaxValue))
            return SummaryHint.None;
        string text = TextDecoding.Lenient(cell).Replace('：', ':');
        bool total = false, statistic = false, other = false;
        foreach (string word in text.Split([' ', ':', '.', ',', '-', '(', ')', '*', '=', '/'], StringSplitOptions.RemoveEmptyEntries))
        {
            total |= Totals.Contains(word);
            statistic |= Statistics.Contains(word);
            other |= !Totals.Contains(word) && !Statistics.Contains(word) && !Qualifiers.Contains(word);
        }
        return total ? (other ? SummaryHint.Phrase : SummaryHint.Label) : statistic && !other ? SummaryHint.Statistic : SummaryHint.None;
    }

    private static HashSet<string> Words(string list) => new(list.Split(' '), StringComparer.OrdinalIgnoreCase);
}
