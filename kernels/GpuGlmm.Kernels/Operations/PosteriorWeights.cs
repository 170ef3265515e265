using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// The downward step at one level: P(o, k | y) = P(o | y) P(k | o, y), left in Values. It adds the posterior mean of z ζ',
/// for the unit's own abscissas z, to <paramref name="Moments"/>.
/// See docs/methods.md, "The downward pass".
/// </summary>
/// <param name="Block">The nodes, with Values as <see cref="Integrate"/> left them.</param>
/// <param name="Parent">P(o | y): one unit plane for each of the ancestors' nodes, counted from zero.</param>
/// <param name="Moments">Dimensions × Width unit planes.</param>
internal readonly record struct PosteriorWeights(NodeBlock Block, long Parent, long Moments) : IKernel
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        NodeBlock block = Block;
        int q = block.Dimensions;
        RowAlgebra.FillUnit<T, TSegment>(s, block.Scratch, block.Nodes, 0);
        for (int o = 0; o < block.OuterNodes; o++)
        {
            int first = o * block.Nodes;
            T parent = s.Unit(Parent, block.First + o);
            for (int k = 0; k < block.Nodes; k++)
            {
                T posterior = parent * s.Unit(block.Values, first + k);
                s.SetUnit(block.Values, first + k, posterior);
                s.SetUnit(block.Scratch, k, s.Unit(block.Scratch, k) + posterior);
            }

            for (int a = 0; a < q; a++)
            {
                T mean = 0;
                for (int k = 0; k < block.Nodes; k++)
                    mean = T.Fma(s.Unit(block.Values, first + k), s.Table(block.Abscissas + k * q + a), mean);
                block.AddOuterMoments(s, Moments, a * block.Width, o, mean);
            }
        }

        for (int a = 0; a < q; a++)
        {
            for (int d = 0; d < q; d++)
            {
                T sum = s.Unit(Moments, a * block.Width + d);
                for (int k = 0; k < block.Nodes; k++)
                    sum = T.Fma(s.Unit(block.Scratch, k) * s.Table(block.Abscissas + k * q + a), s.Table(block.Abscissas + k * q + d), sum);
                s.SetUnit(Moments, a * block.Width + d, sum);
            }
        }
    }
}
