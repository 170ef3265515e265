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

    /// <summary>How the level's own nodes form a product rule.</summary>
    /// <remarks>It stands here so that no two ints are neighbours. ILGPU would load those with a vector instruction.</remarks>
    public ProductGrid Product { get; init; }

    /// <summary>Conditional log-likelihoods on the way up, posterior weights on the way down.</summary>
    public long Values { get; init; }

    /// <summary>The ancestors' first node in this block.</summary>
    public int First { get; init; }

    /// <summary>Three runs of K scratch planes: the part of η in k, its exponential, and sums over o.</summary>
    public long Scratch { get; init; }

    /// <summary>The ancestors' nodes in this block.</summary>
    public int OuterNodes { get; init; }

    /// <summary>A table with <see cref="OuterDimensions"/> numbers for each of the ancestors' nodes.</summary>
    public long OuterAbscissas { get; init; }

    /// <summary>The ancestors' dimensions, and one for the constant.</summary>
    public int OuterDimensions { get; init; }

    /// <summary>The same as <see cref="Product"/>, for the parent's nodes among the ancestors'.</summary>
    public ProductGrid OuterProduct { get; init; }

    /// <summary>The same as <see cref="Scratch"/>, for the ancestors' nodes. Only kernels for slopes use these planes.</summary>
    public long OuterScratch { get; init; }

    /// <summary>The length of ζ.</summary>
    public int Width => Dimensions + OuterDimensions;

    /// <summary>The ancestors' nodes in the place of the level's own, so that they too can be tabulated and summed over.</summary>
    public NodeBlock Ancestors
    {
        [MethodImpl(Hot.Inline)]
        get => new()
        {
            Nodes = OuterNodes,
            Abscissas = OuterAbscissas + (long)First * OuterDimensions,
            Dimensions = OuterDimensions,
            Product = OuterProduct,
            Scratch = OuterScratch,
        };
    }

    /// <summary>The block with only some of the ancestors' nodes, counted from <see cref="First"/>. Its planes are the same.</summary>
    public NodeBlock AtOuter(int first, int most)
    {
        int count = Math.Min(most, OuterNodes - first);
        return this with { First = First + first, OuterNodes = count, OuterProduct = OuterProduct.Within(first, count) };
    }

    /// <summary>
    /// The block in parts of at most so many nodes. A part has some of the ancestors' nodes, each with all of the level's own; or, if
    /// even one is too many, some of the level's own nodes at one of the ancestors'.
    /// </summary>
    /// <param name="nodes">The most nodes in a part.</param>
    /// <param name="planeStep">The distance between the planes of <see cref="Values"/>.</param>
    public NodeBlock[] Parts(int nodes, long planeStep)
    {
        if (nodes / Nodes >= OuterNodes)
            return [this];
        var parts = new List<NodeBlock>();
        for (int o = 0, outer = Math.Max(nodes / Nodes, 1); o < OuterNodes; o += outer)
        {
            for (int k = 0; k < Nodes; k += nodes)
            {
                int count = Math.Min(nodes, Nodes - k);
                parts.Add(AtOuter(o, outer) with
                {
                    Nodes = count,
                    Product = Product.Within(k, count),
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

    /// <summary>The part in k of loadings'ζ, after <see cref="NodeTabulation.Tabulate"/>.</summary>
    [MethodImpl(Hot.Inline)]
    public T Shift<T, TSegment>(TSegment s, int k) where T : struct, ILane<T> where TSegment : struct, ISegment<T> =>
        s.NarrowUnit(Scratch, k);

    /// <summary>The exponential of <see cref="Shift"/>.</summary>
    [MethodImpl(Hot.Inline)]
    public T Factor<T, TSegment>(TSegment s, int k) where T : struct, ILane<T> where TSegment : struct, ISegment<T> =>
        s.NarrowUnit(Scratch, Nodes + k);

    /// <summary>The plane of the first node's <see cref="Factor"/>. That of its <see cref="NodeSum"/> follows the last node's.</summary>
    [MethodImpl(Hot.Inline)]
    public long Factors(long planeStep) => Scratch + Nodes * planeStep;

    /// <summary>The sum over o that <see cref="AddToNodeSum"/> has gathered.</summary>
    [MethodImpl(Hot.Inline)]
    public T NodeSum<T, TSegment>(TSegment s, int k) where T : struct, ILane<T> where TSegment : struct, ISegment<T> =>
        s.Unit(Scratch, 2 * Nodes + k);

    [MethodImpl(Hot.Inline)]
    public void SetShift<T, TSegment>(TSegment s, int k, T shift) where T : struct, ILane<T> where TSegment : struct, ISegment<T> =>
        s.SetNarrowUnit(Scratch, k, shift);

    [MethodImpl(Hot.Inline)]
    public void SetFactor<T, TSegment>(TSegment s, int k, T factor) where T : struct, ILane<T> where TSegment : struct, ISegment<T> =>
        s.SetNarrowUnit(Scratch, Nodes + k, factor);

    [MethodImpl(Hot.Inline)]
    public void SetNodeSum<T, TSegment>(TSegment s, int k, T sum) where T : struct, ILane<T> where TSegment : struct, ISegment<T> =>
        s.SetUnit(Scratch, 2 * Nodes + k, sum);

    [MethodImpl(Hot.Inline)]
    public void ClearNodeSums<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        for (int k = 0; k < Nodes; k++)
            SetNodeSum<T, TSegment>(s, k, 0);
    }

    /// <summary>Adds the value of some f at a node (o, k), towards the moments Σ f ζ.</summary>
    [MethodImpl(Hot.Inline)]
    public void AddToNodeSum<T, TSegment>(TSegment s, int k, T f) where T : struct, ILane<T> where TSegment : struct, ISegment<T> =>
        SetNodeSum(s, k, T.Accumulate(NodeSum<T, TSegment>(s, k), f));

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
    public void AddInnerMoments<T, TSegment>(TSegment s, long moments, int first = 0)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        // Three dimensions at a time share each load. The last repeats to fill a group.
        for (int d0 = 0, q = Dimensions; d0 < q; d0 += 3)
        {
            int d1 = Math.Min(d0 + 1, q - 1), d2 = Math.Min(d0 + 2, q - 1);
            T sum0 = s.Unit(moments, first + d0), sum1 = s.Unit(moments, first + d1), sum2 = s.Unit(moments, first + d2);
            for (int k = 0; k < Nodes; k++)
            {
                long at = Abscissas + k * q;
                T f = NodeSum<T, TSegment>(s, k);
                sum0 = T.Accumulate(sum0, f, s.Table(at + d0));
                sum1 = T.Accumulate(sum1, f, s.Table(at + d1));
                sum2 = T.Accumulate(sum2, f, s.Table(at + d2));
            }

            s.SetUnit(moments, first + d0, sum0);
            s.SetUnit(moments, first + d1, sum1);
            s.SetUnit(moments, first + d2, sum2);
        }
    }

    [MethodImpl(Hot.Inline)]
    public T OuterAbscissa<T, TSegment>(TSegment s, int o, int d) where T : struct, ILane<T> where TSegment : struct, ISegment<T> =>
        s.Table(OuterAbscissas + (long)(First + o) * OuterDimensions + d);
}
