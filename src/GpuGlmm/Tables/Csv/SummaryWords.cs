using System.Runtime.CompilerServices;
using System.Text;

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
    /// <summary>In bytes.</summary>
    private const int ShortestWord = 3, LongestLabel = 80;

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

    /// <summary>Marks the <see cref="Hash"/> of each of the totals, in the spellings that files have. Few other words share one.</summary>
    private static readonly bool[] TotalHashes = Hashes();

    /// <summary>A quick test of a cell's bytes, which nearly all cells without a word for a total or mean fail.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool MayHoldTotal(ReadOnlySpan<byte> cell) =>
        cell.Length is >= ShortestWord and <= LongestLabel && (cell[0] > '9' || cell[^1] > '9' || cell[^2] > '9') && HasWord(cell);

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

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool HasWord(ReadOnlySpan<byte> cell)
    {
        bool[] totals = TotalHashes;
        for (int start = 0, end = 0; start < cell.Length; start = ++end)
        {
            // Spaces, digits and most punctuation come before the letters.
            while ((uint)end < (uint)cell.Length && cell[end] >= 'A')
                end++;
            if (end - start >= ShortestWord && totals[Hash(cell[start..end])])
                return true;
        }
        return false;
    }

    /// <summary>Of a word's length and a few of its bytes. Setting the bit 0x20 puts an ASCII letter in lower case.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ushort Hash(ReadOnlySpan<byte> word)
    {
        int letters = word[0] | word[1] << 8 | word[^2] << 16 | word[^1] << 24;
        return (ushort)LabelPool.Mix((ulong)(letters | 0x20202020) << 8 | (uint)word.Length);
    }

    private static bool[] Hashes()
    {
        bool[] marks = new bool[ushort.MaxValue + 1];
        foreach (string word in Totals)
        {
            string capitals = word.ToUpperInvariant();
            foreach (string spelling in (string[])[word, capitals, capitals[..1] + word[1..], word + "："])
            {
                marks[Hash(Encoding.UTF8.GetBytes(spelling))] = true;
                if (spelling.Length >= ShortestWord)
                    marks[Hash(Encoding.Latin1.GetBytes(spelling))] = true;
            }
        }
        return marks;
    }

    private static HashSet<string> Words(string list) => new(list.Split(' '), StringComparer.OrdinalIgnoreCase);
}
