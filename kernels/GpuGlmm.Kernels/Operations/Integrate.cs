using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// The upward step at one level. For each of the ancestors' nodes o it sums out the unit's own effects θ = Own ζ:
/// <code>
/// Integrals[o] = log Σ_k exp(Values[o, k] + LogWeights[k] - ½ |θ|²) + log det ∂θ/∂z
/// </code>
/// and leaves in Values the posterior of k given o. Nodes that are not adapted have θ = z, and the last two terms are left out.
/// With θ = T z + u(o), the square splits into |T z|², which is the same for every o, |u|², which is the same for every k, and 2 u'T z.
/// Parts of a block that run side by side write the same numbers to its scratch planes.
/// See docs/methods.md, "The upward pass".
/// </summary>
/// <param name="Block">The nodes.</param>
/// <param name="LogWeights">A table of K log weights, which for adapted nodes include ½ |z|².</param>
/// <param name="Adapted">The level's dimensions if its nodes are adapted, else zero.</param>
/// <param name="Own">Dimensions × Width unit planes; upper triangular in the unit's own abscissas.</param>
/// <param name="Integrals">One unit plane for each of the ancestors' nodes, counted from zero.</param>
internal readonly record struct Integrate(NodeBlock Block, long LogWeights, int Adapted, long Own, long Integrals) : IKernel
{
    /// <summary>A smaller term counts as zero, so that products of posterior weights never become subnormal, which is very slow.</summary>
    private const double LeastLog = -100;

    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        NodeBlock block = Block;
        T logJacobian = 0;
        for (int a = 0; a < Adapted; a++)
            logJacobian += LaneMath.Log(s.Unit(Own, a * block.Width + a));

        for (int k = 0; k < block.Nodes; k++)
        {
            T log = s.Table(LogWeights + k);
            for (int a = 0; a < Adapted; a++)
            {
                T inner = block.Inner<T, TSegment>(s, Own, a * block.Width, k);
                log = T.Fma(inner, inner * -0.5, log);
            }

            s.SetUnit(block.Scratch, k, log);
        }

        for (int o = 0; o < block.OuterNodes; o++)
        {
            int first = o * block.Nodes;
            T outerSquares = 0, largest = double.MinValue;
            for (int d = Math.Max(Adapted - 1, 0); d >= 0; d--)
            {
                // The coefficient of z_d in -u'Tz. T is upper triangular.
                T slope = 0;
                for (int a = 0; a <= d && a < Adapted; a++)
                {
                    T outer = block.Outer<T, TSegment>(s, Own, a * block.Width, o);
                    slope = T.Fma(-outer, s.Unit(Own, a * block.Width + d), slope);
                    outerSquares = a == d ? T.Fma(outer, outer, outerSquares) : outerSquares;
                }

                for (int k = 0; k < block.Nodes; k++)
                {
                    T log = T.Fma(slope, s.Table(block.Abscissas + k * block.Dimensions + d), s.Unit(block.Values, first + k));
                    if (d == 0)
                    {
                        log += s.Unit(block.Scratch, k);
                        largest = T.Max(largest, log);
                    }

                    s.SetUnit(block.Values, first + k, log);
                }
            }

            T sum = 0;
            for (int k = 0; k < block.Nodes; k++)
            {
                T term = LaneMath.ExpAbove(s.Unit(block.Values, first + k) - largest, LeastLog);
                s.SetUnit(block.Values, first + k, term);
                sum += term;
            }

            T scale = 1 / sum;
            for (int k = 0; k < block.Nodes; k++)
                s.SetUnit(block.Values, first + k, s.Unit(block.Values, first + k) * scale);
            s.SetUnit(Integrals, block.First + o, T.Fma(outerSquares, -0.5, largest) + LaneMath.Log(sum) + logJacobian);
        }
    }
}
