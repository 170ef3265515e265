using GpuGlmm.Backends;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Quadrature;

/// <summary>
/// Runs the kernels over rows and nodes in parts of the nodes. A device takes several parts side by side where segments alone would not
/// fill it, and takes them in turn where one thread would otherwise run for too long.
/// The CPU takes one part at a time, and divides only what would not stay in its cache.
/// </summary>
/// <param name="device">The worker.</param>
/// <param name="sharing">How it likes the nodes divided.</param>
/// <param name="planeStep">The distance between unit planes.</param>
/// <param name="others">For each part that runs beside the first, its own copies of the planes that a kernel writes.</param>
/// <param name="sums">The kernel that adds up those copies.</param>
internal sealed class NodeParts(Workspace device, NodeSharing sharing, long planeStep, GridPlanes[] others, PartSums sums)
{
    /// <summary>Lays out the further parts' planes.</summary>
    /// <param name="device">The worker.</param>
    /// <param name="sharing">How it likes the nodes divided.</param>
    /// <param name="first">The planes of the first part.</param>
    /// <param name="predictors">The number of predictors.</param>
    /// <param name="rows">Row planes, one for each further part: of each predictor's scores in turn, and then as many of scratch.</param>
    /// <param name="takeUnits">Takes a number of unit planes.</param>
    public static NodeParts LayOut(
        Workspace device, NodeSharing sharing, GridPlanes first, int predictors, PlaneCopies rows, Func<long, long> takeUnits)
    {
        int copies = sharing.Parts - 1, width = first.Block.Width, moments = first.Rows.Z.Count * width;
        long start = takeUnits((long)copies * moments + 1), planeStep = (takeUnits(0) - start) / ((long)copies * moments + 1);
        var others = new GridPlanes[copies];
        for (int c = 0; c < copies; c++)
        {
            long Row(int k) => rows.First + (k * copies + c) * rows.Step;
            others[c] = first with
            {
                Rows = first.Rows with
                {
                    Score = Row(0),
                    ScoreA = Row(1),
                    ScoreB = Row(2),
                    Scratch = Row(predictors),
                    CrossA = Row(predictors + 1),
                    CrossB = Row(predictors + 2),
                },
                Block = first.Block with
                {
                    Scratch = takeUnits(3L * Math.Min(first.Block.Nodes, sharing.Nodes)),
                    OuterScratch = takeUnits(3L * Math.Max(sharing.Nodes / first.Block.Nodes, 1)),
                },
                Moments = start + c * moments * planeStep,
                Loadings = takeUnits(width),
                RowMoments = takeUnits(width),
                Spare = takeUnits(4),
            };
        }

        var sums = new PartSums(first.Rows, predictors, rows, first.Moments, moments, new(start, moments * planeStep), copies, 0);
        return new NodeParts(device, sharing, planeStep, others, sums);
    }

    /// <inheritdoc cref="INodeKernels.Up"/>
    public void Up(INodeKernels kernels, GridPlanes planes)
    {
        // A part's planes of scores are as far apart as any row plane is long.
        device.Narrow(planes.Rows.Exp, sums.Scores.Step);
        for (int k = 0; k < sums.Predictors; k++)
            device.Narrow(planes.Rows.ValuesOf(k), sums.Scores.Step);
        sharing.Run(device, planes.Block, planeStep, (part, block) => kernels.Up(device, Of(planes, part, block)));
    }

    /// <inheritdoc cref="INodeKernels.Down"/>
    public void Down(INodeKernels kernels, GridPlanes planes)
    {
        device.Narrow(planes.Block.Values, planes.Block.OuterNodes * planeStep * planes.Block.Nodes);
        if (others.Length > 0)
            device.OverSegments(sums with { Clears = 1 });
        sharing.Run(device, planes.Block, planeStep, (part, block) => kernels.Down(device, Of(planes, part, block)));
        if (others.Length > 0)
            device.OverSegments(sums);
    }

    private GridPlanes Of(in GridPlanes first, int part, in NodeBlock block)
    {
        GridPlanes own = part == 0 ? first : others[part - 1];
        return own with { Block = block with { Scratch = own.Block.Scratch, OuterScratch = own.Block.OuterScratch } };
    }
}
