using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Backends;

/// <summary>How a worker divides a block of nodes among its threads.</summary>
/// <param name="Parts">The most parts that run side by side.</param>
/// <param name="Nodes">The most nodes in a part.</param>
internal readonly record struct NodeSharing(int Parts, int Nodes)
{
    /// <summary>With fewer of a level's own nodes than this, a part would spend most of its time reading its rows.</summary>
    private const int LeastOwnNodes = 16;

    /// <summary>The most nodes in a part of a level with no ancestors, where dividing them repeats no work.</summary>
    public int LoneNodes { get; init; } = int.MaxValue;

    /// <summary>The sharing that spreads a block evenly within these limits.</summary>
    /// <param name="block">The nodes.</param>
    /// <param name="divideOwn">Whether the level's own nodes may be divided, as they may by a kernel that only adds over them.</param>
    public NodeSharing For(in NodeBlock block, bool divideOwn)
    {
        static int Over(int count, int size) => (count - 1) / size + 1;
        int own = block.Nodes, outer = Math.Min(Over(block.OuterNodes, Parts), Math.Max(Nodes / own, 1));
        int most = block.OuterNodes == 1 ? Math.Min(Nodes, LoneNodes) : Nodes;
        int pieces = !divideOwn ? 1 : Math.Max(Over(own, most), Math.Min(Parts / block.OuterNodes, own / LeastOwnNodes));
        int nodes = pieces > 1 ? Over(own, pieces) : outer * own;

        // Whole lines of a product rule take fewer exponentials.
        int line = block.Dimensions > 1 ? (int)block.Product.Points : 1;
        if (pieces > 1 && line <= nodes)
            nodes = Math.Min(Over(nodes, line), most / line) * line;
        return new NodeSharing(Math.Min(Parts, pieces > 1 ? block.OuterNodes * Over(own, nodes) : Over(block.OuterNodes, outer)), nodes);
    }

    /// <summary>Calls <paramref name="run"/> for each part, with the part's number among those that run side by side.</summary>
    public void Run(Workspace device, in NodeBlock block, long planeStep, Action<int, NodeBlock> run)
    {
        NodeBlock[] parts = block.Parts(Nodes, planeStep);
        for (int first = 0; first < parts.Length; first += Parts)
        {
            int start = first;
            device.SideBySide(Math.Min(Parts, parts.Length - first), Nodes, part => run(part, parts[start + part]));
        }
    }
}
