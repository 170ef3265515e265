using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// The upward step at one level. For each of the ancestors' nodes o it sums out the unit's own effects θ = Own ζ:
/// <code>
/// Integrals[o] = log Σ_k exp(Values[o, k] + LogWeights[k] - ½ |θ|²) + log det ∂θ/∂z
/// </code>
/// and leaves in Values the posterior of k given o. Nodes that are not adapted have θ = z, and the last two terms are left out.
/// See docs/methods.md, "The upward pass".
/// </summary>
/// <param name="Block">The nodes.</param>
/// <param name="LogWeights">A table of K log weights, which for adapted nodes include ½ |z|².</param>
/// <param name="Adapted">The level's dimensions if its nodes are adapted, else zero.</param>
/// <param name="Own">Dimensions × Width unit planes; triangular in the unit's own abscissas.</param>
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

        for (int o = 0; o < block.OuterNodes; o++)
        {
            int first = o * block.Nodes;
            for (int a = 0; a < Adapted; a++)
            {
                T outer = block.Outer<T, TSegment>(s, Own, a * block.Width, o);
                for (int k = 0; k < block.Nodes; k++)
                {
                    T theta = outer + block.Inner<T, TSegment>(s, Own, a * block.Width, k);
                    s.SetUnit(block.Values, first + k, T.Fma(theta, theta * -0.5, s.Unit(block.Values, first + k)));
                }
            }

            T largest = double.MinValue;
            for (int k = 0; k < block.Nodes; k++)
                largest = T.Max(largest, s.Unit(block.Values, first + k) + s.Table(LogWeights + k));
            T sum = 0;
            for (int k = 0; k < block.Nodes; k++)
            {
                T log = s.Unit(block.Values, first + k) + s.Table(LogWeights + k) - largest;
                T term = T.IfLess(log, LeastLog, 0, LaneMath.Exp(T.Max(LeastLog, log)));
                s.SetUnit(block.Values, first + k, term);
                sum += term;
            }

            T scale = 1 / sum;
            for (int k = 0; k < block.Nodes; k++)
                s.SetUnit(block.Values, first + k, s.Unit(block.Values, first + k) * scale);
            s.SetUnit(Integrals, block.First + o, largest + LaneMath.Log(sum) + logJacobian);
        }
    }
}
