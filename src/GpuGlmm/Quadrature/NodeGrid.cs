using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Quadrature;

/// <summary>
/// The rules of all levels, innermost first, and for each the list of its ancestors' joint nodes, as tables for the kernels.
/// </summary>
internal sealed class NodeGrid
{
    private readonly double[][] tables;

    public NodeGrid(IReadOnlyList<LevelRule> rules)
    {
        Rules = rules;
        tables = new double[rules.Count][];
        Blocks = new NodeBlock[rules.Count];
        double[] outer = [1];
        int width = 1;
        for (int l = rules.Count - 1; l >= 0; l--)
        {
            LevelRule rule = rules[l];
            Adapted |= rule.Adapted;
            tables[l] = new double[rule.Nodes + rule.Abscissas.Length + outer.Length];
            rule.LogWeights.CopyTo(tables[l], 0);
            rule.Abscissas.CopyTo(tables[l], rule.Nodes);
            outer.CopyTo(tables[l], rule.Nodes + rule.Abscissas.Length);
            Blocks[l] = new NodeBlock
            {
                Nodes = rule.Nodes,
                Dimensions = rule.Dimensions,
                Product = rule.Grid,
                OuterNodes = outer.Length / width,
                OuterDimensions = width,
                OuterProduct = l + 1 < rules.Count ? rules[l + 1].Grid : ProductGrid.None,
            };
            if (l > 0)
                outer = Join(rule, outer, width);
            width += rule.Dimensions;
        }
    }

    public IReadOnlyList<LevelRule> Rules { get; }

    /// <summary>Each level's whole block of nodes, not yet placed in memory.</summary>
    public NodeBlock[] Blocks { get; }

    /// <summary>Whether any level needs the joint mode.</summary>
    public bool Adapted { get; }

    /// <summary>A level's log weights, abscissas and ancestors' abscissas.</summary>
    public ReadOnlySpan<double> Table(int level) => tables[level];

    /// <summary>A level's block, for a copy of its table at the given offset.</summary>
    public NodeBlock BlockAt(int level, long table, long values, long scratch) => Blocks[level] with
    {
        Abscissas = table + Rules[level].Nodes,
        OuterAbscissas = table + Rules[level].Nodes + Rules[level].Abscissas.Length,
        Values = values,
        Scratch = scratch,
    };

    /// <summary>ζ at one of a level's nodes.</summary>
    public double[] Node(int level, int node)
    {
        NodeBlock block = BlockAt(level, 0, 0, 0);
        (int o, int k) = Math.DivRem(node, block.Nodes);
        return
        [
            .. Table(level).Slice((int)block.Abscissas + k * block.Dimensions, block.Dimensions),
            .. Table(level).Slice((int)block.OuterAbscissas + o * block.OuterDimensions, block.OuterDimensions),
        ];
    }

    /// <summary>The node of a level's ancestors that is nearest to the centre of their rules.</summary>
    public int CentralOuterNode(int level) =>
        Enumerable.Range(0, Blocks[level].OuterNodes).MinBy(o => Node(level, o * Blocks[level].Nodes).Sum(z => z * z));

    private static double[] Join(LevelRule rule, double[] outer, int width)
    {
        int q = rule.Dimensions, count = outer.Length / width * rule.Nodes;
        double[] joint = new double[count * (q + width)];
        for (int n = 0; n < count; n++)
        {
            Array.Copy(rule.Abscissas, n % rule.Nodes * q, joint, n * (q + width), q);
            Array.Copy(outer, n / rule.Nodes * width, joint, n * (q + width) + q, width);
        }

        return joint;
    }
}
