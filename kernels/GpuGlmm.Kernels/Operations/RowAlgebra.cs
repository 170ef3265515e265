using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>Products of design columns with row planes, within one segment.</summary>
internal static class RowAlgebra
{
    /// <summary>target += column × coefficient.</summary>
    [MethodImpl(Hot.Inline)]
    public static void Add<T, TSegment>(TSegment s, long target, Column<T> column, T coefficient)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        long plain = column.Plain;
        if (plain != Columns.Absent)
        {
            for (long i = 0; i < s.End; i += s.Step)
                s.SetRow(target, i, T.Fma(s.Data(plain, i), coefficient, s.Row(target, i)));
            return;
        }

        for (long i = 0; i < s.End; i += s.Step)
            s.SetRow(target, i, s.Row(target, i) + column.Times(s, i, coefficient));
    }

    /// <summary>The sum over rows of column × source.</summary>
    [MethodImpl(Hot.Inline)]
    public static T Dot<T, TSegment>(TSegment s, Column<T> column, long source)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        T sum = 0;
        for (long i = 0; i < s.End; i += s.Step)
            sum += column.Times(s, i, s.Row(source, i));
        return sum;
    }

    /// <summary>The sum over rows of left × right × source.</summary>
    [MethodImpl(Hot.Inline)]
    public static T Dot<T, TSegment>(TSegment s, Column<T> left, Column<T> right, long source)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        T sum = 0;
        long first = left.Plain, second = right.Plain;
        if (second != Columns.Absent && left.IsOne)
        {
            for (long i = 0; i < s.End; i += s.Step)
                sum = T.Fma(s.Data(second, i), s.Row(source, i), sum);
        }
        else if (second != Columns.Absent && first != Columns.Absent)
        {
            for (long i = 0; i < s.End; i += s.Step)
                sum = T.Fma(s.Data(first, i) * s.Data(second, i), s.Row(source, i), sum);
        }
        else
        {
            for (long i = 0; i < s.End; i += s.Step)
                sum += left.Times(s, i, right.Times(s, i, s.Row(source, i)));
        }

        return sum;
    }

    /// <summary>Sets unit planes, from plane <paramref name="at"/> on, to the sums over rows of each column × left × source.</summary>
    [MethodImpl(Hot.Loop)]
    public static void Project<T, TSegment>(TSegment s, Columns columns, Column<T> left, long source, long target, int at)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        for (int c = 0, run; c < columns.Count; c += run)
        {
            if ((run = columns.Plain<T, TSegment>(s, c, out long p0, out long p1, out long p2, out long p3)) > 1)
            {
                T sum0 = 0, sum1 = 0, sum2 = 0, sum3 = 0;
                for (long i = 0; i < s.End; i += s.Step)
                {
                    T x = left.Times(s, i, s.Row(source, i));
                    sum0 = T.Fma(s.Data(p0, i), x, sum0);
                    sum1 = T.Fma(s.Data(p1, i), x, sum1);
                    sum2 = T.Fma(s.Data(p2, i), x, sum2);
                    sum3 = T.Fma(s.Data(p3, i), x, sum3);
                }

                s.SetUnit(target, at + c, sum0);
                s.SetUnit(target, at + c + 1, sum1);
                s.SetUnit(target, at + c + Math.Min(2, run - 1), sum2);
                s.SetUnit(target, at + c + run - 1, sum3);
                continue;
            }

            Column<T> column = columns.At<T, TSegment>(s, c);
            run = columns.Run<T, TSegment>(s, c);
            if (run == 1)
            {
                s.SetUnit(target, at + c, Dot(s, left, column, source));
                continue;
            }

            for (int k = 0; k < run; k++)
                s.SetUnit(target, at + c + k, 0);
            for (long i = 0; i < s.End; i += s.Step)
                s.Scatter(target, at + c, run, column.Index(s, i), column.Value(s, i, left.Times(s, i, s.Row(source, i))));
        }
    }

    [MethodImpl(Hot.Inline)]
    public static void FillRows<T, TSegment>(TSegment s, long target, T value)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        for (long i = 0; i < s.End; i += s.Step)
            s.SetRow(target, i, value);
    }

    [MethodImpl(Hot.Inline)]
    public static void FillUnit<T, TSegment>(TSegment s, long planes, int count, T value)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        for (int k = 0; k < count; k++)
            s.SetUnit(planes, k, value);
    }
}
