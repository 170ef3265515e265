using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using GpuGlmm.Numerics;
using GpuGlmm.Tables;

namespace GpuGlmm.Design;

/// <summary>
/// The arrays with an entry for each row, each listed once, though it may serve in several roles. The methods here change them, so
/// they are only for the last owner of the rows.
/// </summary>
internal sealed record RowArrays(double[][] Numbers, int[][] Codes)
{
    /// <summary>The rows that a thread moves at a time: enough to give each of a thousand batches some whole cache lines.</summary>
    private const int ShareRows = 1 << 18;

    public static RowArrays Of(ModelRows rows) =>
        Among([rows.Response, rows.Trials, rows.Weight, rows.Offset, rows.Unit, .. rows.Values.Select(one => one.Source), .. rows.Codes]);

    public static RowArrays Of(Frame frame) => Among([
        .. frame.Columns.OfType<NumericColumn>().Select(column => column.Values),
        .. frame.Columns.OfType<TextColumn>().Select(column => column.Codes)]);

    public RowArrays Except(RowArrays others) => new([.. Numbers.Except(others.Numbers)], [.. Codes.Except(others.Codes)]);

    /// <summary>Gives the memory of the first rows back to the system. Their values are lost.</summary>
    public void Discard(int rows)
    {
        foreach (double[] numbers in Numbers)
            LargeArray.Discard(numbers.AsSpan(0, rows));
        foreach (int[] codes in Codes)
            LargeArray.Discard(codes.AsSpan(0, rows));
    }

    /// <summary>Moves each row to its new place. The arrays take turns, so that this needs room for only one more.</summary>
    public void Move(int[] places, int threads, CancellationToken cancellation)
    {
        double[] spare = LargeArray.Of<double>(places.Length);
        int shares = (places.Length - 1) / ShareRows + 1;
        void MoveOne<T>(T[] values) where T : unmanaged
        {
            cancellation.ThrowIfCancellationRequested();
            Span<T> Moved() => MemoryMarshal.CreateSpan(ref Unsafe.As<double, T>(ref spare[0]), places.Length);
            Range Share(int share) => (share * ShareRows)..(int)Math.Min((share + 1L) * ShareRows, places.Length);
            Workers.For(shares, threads, share => Scatter(values.AsSpan(Share(share)), places.AsSpan(Share(share)), Moved()));
            Workers.For(shares, threads, share => Moved()[Share(share)].CopyTo(values.AsSpan(Share(share))));
        }

        Array.ForEach(Numbers, MoveOne);
        Array.ForEach(Codes, MoveOne);
        LargeArray.Discard(spare.AsSpan());
    }

    private static RowArrays Among(Array?[] arrays) =>
        new([.. arrays.OfType<double[]>().Distinct()], [.. arrays.OfType<int[]>().Distinct()]);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Scatter<T>(ReadOnlySpan<T> values, ReadOnlySpan<int> places, Span<T> moved)
    {
        for (int row = 0; row < values.Length; row++)
            moved[places[row]] = values[row];
    }
}
