using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// A list of design columns, each value × [code = level]. The table holds four numbers a column: the data plane of its values,
/// that of its codes (either may be <see cref="Absent"/>), its level, and its run: how many columns from it on differ only in
/// having consecutive levels. A long run, such as a factor's, is read by index at a cost that does not grow with its length.
/// </summary>
internal readonly record struct Columns(long Table, int Count)
{
    public const int Absent = -1;
    public const int Entries = 4;

    /// <summary>Fewer columns than this are quicker one by one.</summary>
    public const int ShortestRun = 6;

    public Columns Slice(int first, int count) => new(Table + Entries * (long)first, count);

    [MethodImpl(Hot.Inline)]
    public Column<T> At<T, TSegment>(TSegment s, int c) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        long entry = Table + Entries * c;
        return new Column<T>(s.Offset(entry), s.Offset(entry + 1), s.Table(entry + 2));
    }

    /// <summary>How many columns from c on to take together: 1, or a long run.</summary>
    [MethodImpl(Hot.Inline)]
    public int Run<T, TSegment>(TSegment s, int c) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        int run = Math.Min((int)s.Offset(Table + Entries * c + 3), Count - c);
        return run < ShortestRun ? 1 : run;
    }

    /// <summary>
    /// How many of the four columns from c on are nothing but values, so that one loop over the rows can take them together. The last of
    /// them repeats to fill the four planes.
    /// </summary>
    [MethodImpl(Hot.Inline)]
    public int Plain<T, TSegment>(TSegment s, int c, out long p0, out long p1, out long p2, out long p3)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        int count = 0;
        while (count < 4 && c + count < Count && At<T, TSegment>(s, c + count).Plain >= 0)
            count++;
        int last = c + Math.Max(count - 1, 0);
        p0 = s.Offset(Table + Entries * c);
        p1 = s.Offset(Table + Entries * Math.Min(c + 1, last));
        p2 = s.Offset(Table + Entries * Math.Min(c + 2, last));
        p3 = s.Offset(Table + Entries * last);
        return count;
    }
}

/// <summary>One of <see cref="Columns"/>, ready to be read row by row.</summary>
[method: MethodImpl(Hot.Inline)]
internal readonly struct Column<T>(long values, long codes, T level) where T : struct, ILane<T>
{
    /// <summary>The data plane of a column that is nothing but values, the commonest kind; else <see cref="Columns.Absent"/>.</summary>
    public long Plain => codes == Columns.Absent ? values : Columns.Absent;

    public bool IsOne => codes == Columns.Absent && values == Columns.Absent;

    /// <summary>The column's entry in row i, times x.</summary>
    [MethodImpl(Hot.Inline)]
    public T Times<TSegment>(TSegment s, long i, T x) where TSegment : struct, ISegment<T>
    {
        x = Value(s, i, x);
        return codes == Columns.Absent ? x : T.IfEqual(s.Data(codes, i), level, x);
    }

    /// <summary>Row i's value times x, whatever its code.</summary>
    [MethodImpl(Hot.Inline)]
    public T Value<TSegment>(TSegment s, long i, T x) where TSegment : struct, ISegment<T> =>
        values == Columns.Absent ? x : x * s.Data(values, i);

    /// <summary>Which column of the run that starts here row i belongs to.</summary>
    [MethodImpl(Hot.Inline)]
    public T Index<TSegment>(TSegment s, long i) where TSegment : struct, ISegment<T> => s.Data(codes, i) - level;
}
