using GpuGlmm.Design;
using GpuGlmm.Formulas;
using GpuGlmm.Tables;

namespace GpuGlmm.Scale;

/// <summary>
/// A table as parts of whole outermost clusters, each small enough for the memory. Every rank reads it all and keeps its own.
/// </summary>
internal sealed class PartitionedTable(RankResources resources, TableScan scan, IReadOnlyList<ColumnRequest> requests, PartSizes sizes)
    : IDataParts
{
    private ColumnKind[] kinds = [];
    private Scratch? scratch;
    private RowParts? parts;

    public PartSizes Sizes => sizes;

    /// <summary>The groupings' hierarchy, if it had to be found in order to choose the clusters.</summary>
    public Hierarchy? Hierarchy { get; private set; }

    public static PartitionedTable Read(Formula formula, Table data, DesignLearner learner, RankResources resources)
    {
        IReadOnlyList<ColumnRequest> requests = learner.Requests();
        TableScan scan = data.Scan(requests, resources.Threads, resources.Cancellation);
        if (resources.Ranks.Gather(scan.RowCount).Distinct().Count() > 1)
            throw new GlmmException(
                "The ranks see different numbers of rows. Each must be able to read all the data, under the same name.");
        PartSizes sizes = PartSizes.Of(formula, requests, scan.RowCount, resources.Budget, resources.Ranks.Count);
        var table = new PartitionedTable(resources, scan, requests, sizes);

        // People write the outer group first, so the rows are seldom partitioned twice.
        Grouping[] candidates = OutermostGrouping.Candidates(formula);
        table.Partition(candidates.FirstOrDefault());
        if (candidates.Length > 1)
        {
            IEnumerable<ModelFrame> frames = learner.FramesOf(scan.Stream(sizes.FrameRows, table.kinds));
            table.Hierarchy = new OutermostGrouping(formula, resources, sizes, scan.Locate).Find(frames);
            if (table.Hierarchy?.Nested[^1] is { } outermost && outermost != candidates[0])
                table.Partition(outermost);
        }

        table.parts!.SplitLargeParts(sizes.RowBytes);
        return table;
    }

    /// <summary>This rank's parts: at least one, which may be empty.</summary>
    public IEnumerable<Frame> Frames() =>
        parts!.Blocks().Select(block => block.ToFrame(requests, scan.Convert(block.Columns, kinds), scan.Locate));

    public T Summarise<T>(Func<Frame, T> summarise, Func<T, T, T> merge) where T : class =>
        resources.Ranks.Merge(Frames().Select(summarise).Aggregate(merge), merge);

    public IReadOnlyList<FitWarning> Warnings => scan.Warnings;

    /// <summary>
    /// The types of the columns are settled in the same pass, which starts again if a column of numbers turns out to be text.
    /// </summary>
    private void Partition(Grouping? grouping)
    {
        int[] key = Array.ConvertAll(grouping?.Columns ?? [], name =>
            requests.ToList().IndexOf(new ColumnRequest(name, ColumnRole.Labels)));
        kinds = scan.Survey(Sizes.FrameRows, frame =>
        {
            if (frame.FirstRow == 0)
            {
                scratch?.Dispose();
                scratch = resources.NewScratch(Sizes.Held);
                parts = new RowParts(resources, scratch, key, Sizes.Parts);
            }

            parts!.Add(RowBlock.Of(frame));
            resources.CheckLimits();
        });
    }
}
