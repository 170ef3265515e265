using GpuGlmm.Backends;

namespace GpuGlmm.Quadrature;

/// <summary>
/// Where each unit's nodes lie: θ = N ζ over its path, with ζ = (own abscissas, ancestors' abscissas, 1). An adapted unit centres its
/// nodes on its mode given its ancestors' effects, as the joint curvature predicts it (Pinheiro and Chao):
/// <code>
/// θ_a = m_a + T z - B (θ_b - m_b)      T = R⁻ᵀ, B = T Coupling
/// </code>
/// <see cref="NodeShifts"/> may first move z. A unit that is not adapted has θ_a = z. Ordinary quadrature and latent classes are that case.
/// See docs/methods.md, "The adaptive nodes".
/// </summary>
/// <param name="Maps">N, by level.</param>
/// <param name="Regressions">B, at adapted levels.</param>
/// <param name="Departures">The map from the ancestors' ζ to θ_b - m_b, at adapted levels.</param>
internal sealed record NodeMaps(UnitMatrix[] Maps, UnitMatrix[] Regressions, UnitMatrix[] Departures)
{
    public static NodeMaps Of(BatchContext context, JointMode? mode)
    {
        UnitSet[] units = context.Units;
        var maps = new UnitMatrix[units.Length];
        var regressions = new UnitMatrix[units.Length];
        var departures = new UnitMatrix[units.Length];
        for (int l = units.Length - 1; l >= 0; l--)
        {
            int q = context.Model.Dimensions[l], width = context.Grid.Blocks[l].Width;
            UnitMatrix map = maps[l] = units[l].Zeros(width - 1, width);
            if (l + 1 < units.Length)
                units[l].FromParent(maps[l + 1], map[q.., q..]);
            if (mode is null || !context.Grid.Rules[l].Adapted)
            {
                map[..q, ..q].Diagonal.Fill(1);
                continue;
            }

            regressions[l] = units[l].Product(mode.Factor.Inverse[l].T, mode.Factor.Coupling[l]);
            departures[l] = units[l].Copy(map[q.., q..]);
            departures[l][.., ^1..].Add(mode.Paths[l][q.., ..], -1);
            if (context.Shifts?.At(l) is { } shift)
            {
                map[..q, ..q].AddProduct(mode.Factor.Inverse[l].T, shift[.., ..q]);
                map[..q, ^1..].AddProduct(mode.Factor.Inverse[l].T, shift[.., q..]);
            }
            else
            {
                map[..q, ..q].Add(mode.Factor.Inverse[l].T);
            }

            map[..q, ^1..].Add(mode.Paths[l][..q, ..]);
            map[..q, q..].AddProduct(regressions[l], departures[l], -1);
        }

        for (int l = 0; l < units.Length && context.Move is { } move; l++)
            maps[l] = move.Apply(units[l], l, maps[l]);
        return new NodeMaps(maps, regressions, departures);
    }
}
