using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// A block of one level's nodes: some of the ancestors' nodes o, each with all K of the level's own nodes k.
/// <code>
/// ζ(o, k) = (own abscissas of k, ancestors' abscissas of o, 1)     Dimensions + OuterDimensions numbers
/// Values[o K + k]                                                  one unit plane per node, o counted from First
/// </code>
/// Anything affine in ζ splits into a part in o and a part in k, which is what lets exponentials factor.
/// </summary>
internal readonly record struct NodeBlock
{
    /// <summary>K.</summary>
    public int Nodes { get; init; }

    /// <summary>A table of K × <see cref="Dimensions"/>.</summary>
    public long Abscissas { get; init; }

    public int Dimensions { get; init; }

    /// <summary>
    /// For a product rule in several dimensions, its points: the nodes then come in lines of this many, which differ only in the first
    /// abscissa. Otherwise 1.
    /// </summary>
    /// <remarks>It is a long so that no two ints are neighbours. ILGPU would load those with a vector instruction.</remarks>
    public long Line { get; init; }

    /// <summary>Conditional log-likelihoods on the way up, posterior weights on the way down.</summary>
    public long Values { get; init; }

    /// <summary>The ancestors' first node in this block.</summary>
    public int First { get; init; }

    /// <summary>3K scratch planes: the part of η in k, its exponential, and sums over o.</summary>
    public long Scratch { get; init; }

    /// <summary>The ancestors' nodes in this block.</summary>
    public int OuterNodes { get; init; }

    /// <summary>A table with <see cref="OuterDimensions"/> numbers for each of the ancestors' nodes.</summary>
    public long OuterAbscissas { get; init; }

    /// <summary>The ancestors' dimensions, and one for the constant.</summary>
    public int OuterDimensions { get; init; }

    /// <summary>The length of ζ.</summary>
    public int Width => Dimensions + OuterDimensions;

    /// <summary>
    /// The block in parts of at most so many nodes. A part has some of the ancestors' nodes, each with all of the level's own; or, if
    /// even one is too many, some of the level's own nodes at one of the ancestors'.
    /// </summary>
    /// <param name="nodes">The most nodes in a part.</param>
    /// <param name="planeStep">The distance between the planes of <see cref="Values"/>.</param>
    public NodeBlock[] Parts(int nodes, long planeStep)
    {
        var parts = new List<NodeBlock>();
        for (int o = 0, outer = Math.Max(nodes / Nodes, 1); o < OuterNodes; o += outer)
        {
            for (int k = 0; k < Nodes; k += nodes)
            {
                parts.Add(this with
                {
                    First = First + o,
                    OuterNodes = Math.Min(outer, OuterNodes - o),
                    Nodes = Math.Min(nodes, Nodes - k),
                    Line = nodes >= Nodes || nodes % Line == 0 ? Line : 1,
                    Abscissas = Abscissas + k * Dimensions,
                    Values = Values + ((long)o * Nodes + k) * planeStep,
                });
            }
        }

        return [.. parts];
    }

    /// <summary>The part in k of loadings'ζ, for the loadings that start at plane <paramref name="at"/>.</summary>
    [MethodImpl(Hot.Inline)]
    public T Inner<T, TSegment>(TSegment s, long loadings, int at, int k) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        T sum = 0;
        for (int d = 0; d < Dimensions; d++)
            sum = T.Fma(s.Unit(loadings, at + d), s.Table(Abscissas + k * Dimensions + d), sum);
        return sum;
    }

    /// <summary>The part in o of loadings'ζ.</summary>
    [MethodImpl(Hot.Inline)]
    public T Outer<T, TSegment>(TSegment s, long loadings, int at, int o) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        T sum = 0;
        for (int d = 0; d < OuterDimensions; d++)
            sum = T.Fma(s.Unit(loadings, at + Dimensions + d), OuterAbscissa<T, TSegment>(s, o, d), sum);
        return sum;
    }

    /// <summary>Tabulates <see cref="Shift"/> and, if asked, <see cref="Factor"/>, and clears the sums over o.</summary>
    [MethodImpl(Hot.Loop)]
    public void Tabulate<T, TSegment>(TSegment s, long loadings, bool factors)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        if (Line > 1)
        {
            TabulateLines<T, TSegment>(s, loadings, factors);
            return;
        }

        // Four nodes at a time share each load, and keep the processor busy through the long chain of an exponential.
        int k = 0, q = Dimensions;
        for (; k + 4 <= Nodes; k += 4)
        {
            T t0 = 0, t1 = 0, t2 = 0, t3 = 0;
            for (int d = 0; d < q; d++)
            {
                long at = Abscissas + k * q + d;
                T loading = s.Unit(loadings, d);
                t0 = T.Fma(loading, s.Table(at), t0);
                t1 = T.Fma(loading, s.Table(at + q), t1);
                t2 = T.Fma(loading, s.Table(at + 2 * q), t2);
                t3 = T.Fma(loading, s.Table(at + 3 * q), t3);
            }

            SetNode(s, k, t0, factors);
            SetNode(s, k + 1, t1, factors);
            SetNode(s, k + 2, t2, factors);
            SetNode(s, k + 3, t3, factors);
        }

        for (; k < Nodes; k++)
            SetNode(s, k, Inner<T, TSegment>(s, loadings, 0, k), factors);
    }

    [MethodImpl(Hot.Inline)]
    public T Shift<T, TSegment>(TSegment s, int k) where T : struct, ILane<T> where TSegment : struct, ISegment<T> =>
        s.NarrowUnit(Scratch, 3 * k);

    [MethodImpl(Hot.Inline)]
    public T Factor<T, TSegment>(TSegment s, int k) where T : struct, ILane<T> where TSegment : struct, ISegment<T> =>
        s.NarrowUnit(Scratch, 3 * k + 1);

    /// <summary>Adds the value of some f at a node (o, k), towards the moments Σ f ζ.</summary>
    [MethodImpl(Hot.Inline)]
    public void AddToNodeSum<T, TSegment>(TSegment s, int k, T f) where T : struct, ILane<T> where TSegment : struct, ISegment<T> =>
        s.SetUnit(Scratch, 3 * k + 2, T.Accumulate(s.Unit(Scratch, 3 * k + 2), f));

    /// <summary>Adds one outer node's share of the moments Σ f ζ, given its sum of f over k.</summary>
    [MethodImpl(Hot.Inline)]
    public void AddOuterMoments<T, TSegment>(TSegment s, long moments, int at, int o, T sum)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        at += Dimensions;
        for (int d = 0; d < OuterDimensions; d++)
            s.SetUnit(moments, at + d, T.Accumulate(s.Unit(moments, at + d), sum, OuterAbscissa<T, TSegment>(s, o, d)));
    }

    /// <summary>Adds the moments in the level's own abscissas, from what <see cref="AddToNodeSum"/> gathered.</summary>
    [MethodImpl(Hot.Inline)]
    public void AddInnerMoments<T, TSegment>(TSegment s, long moments) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        // Three dimensions at a time share each load. The last repeats to fill a group.
        for (int d0 = 0, q = Dimensions; d0 < q; d0 += 3)
        {
            int d1 = Math.Min(d0 + 1, q - 1), d2 = Math.Min(d0 + 2, q - 1);
            T sum0 = s.Unit(moments, d0), sum1 = s.Unit(moments, d1), sum2 = s.Unit(moments, d2);
            for (int k = 0; k < Nodes; k++)
            {
                long at = Abscissas + k * q;
                T f = s.Unit(Scratch, 3 * k + 2);
                sum0 = T.Accumulate(sum0, f, s.Table(at + d0));
                sum1 = T.Accumulate(sum1, f, s.Table(at + d1));
                sum2 = T.Accumulate(sum2, f, s.Table(at + d2));
            }

            s.SetUnit(moments, d0, sum0);
            s.SetUnit(moments, d1, sum1);
            s.SetUnit(moments, d2, sum2);
        }
    }

    /// <summary>
    /// Takes an exponential for each place in a line and one for each line, in place of one for each node. The first line's planes hold
    /// the former, so that line is finished last.
    /// </summary>
    [MethodImpl(Hot.Loop)]
    private void TabulateLines<T, TSegment>(TSegment s, long loadings, bool factors)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        NodeBlock block = this;
        int q = block.Dimensions, line = (int)block.Line;
        for (int j = 0; j < line; j++)
            block.SetNode(s, j, s.Unit(loadings, 0) * s.Table(block.Abscissas + j * q), factors);
        for (int first = block.Nodes - line; first >= 0; first -= line)
        {
            T rest = 0;
            for (int d = 1; d < q; d++)
                rest = T.Fma(s.Unit(loadings, d), s.Table(block.Abscissas + first * q + d), rest);
            T factor = factors ? LaneMath.Factor(rest) : 0;
            for (int j = 0; j < line; j++)
            {
                T product = LaneMath.Bound(factor * block.Factor<T, TSegment>(s, j));
                block.SetNode(s, first + j, rest + block.Shift<T, TSegment>(s, j), product);
            }
        }
    }

    [MethodImpl(Hot.Inline)]
    private void SetNode<T, TSegment>(TSegment s, int k, T shift, bool factor)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T> => SetNode(s, k, shift, factor ? LaneMath.Factor(shift) : 0);

    [MethodImpl(Hot.Inline)]
    private void SetNode<T, TSegment>(TSegment s, int k, T shift, T factor)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        s.SetNarrowUnit(Scratch, 3 * k, shift);
        s.SetNarrowUnit(Scratch, 3 * k + 1, factor);
        s.SetUnit(Scratch, 3 * k + 2, 0);
    }

    [MethodImpl(Hot.Inline)]
    public T OuterAbscissa<T, TSegment>(TSegment s, int o, int d) where T : struct, ILane<T> where TSegment : struct, ISegment<T> =>
        s.Table(OuterAbscissas + (long)(First + o) * OuterDimensions + d);
}
