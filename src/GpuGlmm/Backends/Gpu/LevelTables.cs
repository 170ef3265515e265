using System.Runtime.InteropServices;
using View = ILGPU.ArrayView<double>;

namespace GpuGlmm.Backends.Gpu;

/// <summary>One stage of the sum over children.</summary>
/// <param name="Starts">The table of where each run of siblings starts, with one entry past the last.</param>
/// <param name="Runs">The number of runs. In the last stage each parent has one.</param>
internal readonly record struct SiblingRuns(int Starts, int Runs);

/// <summary>
/// A device's copy of a <see cref="BatchLevel"/>. A parent's children are cut into short runs, a thread to each, and the sums of those
/// runs are cut up in the same way until one is left. So a cluster of any size is spread over the card, and is summed in a fixed order.
/// <code>
/// whole numbers     each unit's parent | the units in order of their parents | each stage's starts
/// doubles           mass | weight
/// </code>
/// </summary>
/// <param name="Order">The place of the units in order of their parents, among the whole numbers.</param>
/// <param name="Stages">The stages of the sum over children.</param>
/// <param name="Mass">The place of the masses, or -1 if they are all 1.</param>
/// <param name="Weight">The same for the weights.</param>
internal sealed record LevelTables(int Order, SiblingRuns[] Stages, long Mass, long Weight)
{
    /// <summary>Two stages then serve 16,384 children, and each further stage is a launch.</summary>
    private const int LongestRun = 128;

    public View Memory { get; init; }

    /// <summary>The places, and the numbers to send.</summary>
    public static (LevelTables Tables, double[] Numbers) Of(BatchLevel level)
    {
        List<int> whole = [];
        List<SiblingRuns> stages = [];
        if (level.Parent is { } parents)
        {
            int count = parents.Max() + 1;
            var children = new Grouping(parents, count);
            whole = [.. parents, .. children.Members(0, count)];
            for (int[] sizes = [.. Enumerable.Range(0, count).Select(children.Size)]; stages is not [.., var last] || last.Runs > count;)
                stages.Add(Cut(sizes, whole));
        }

        int masses = whole.Count / 2 + 1, weights = masses + (level.Mass?.Length ?? 0);
        double[] numbers = [.. new double[masses], .. level.Mass ?? [], .. level.Weight ?? []];
        whole.CopyTo(MemoryMarshal.Cast<double, int>(numbers.AsSpan()));
        return (new LevelTables(level.Count, [.. stages], level.Mass is null ? -1 : masses, level.Weight is null ? -1 : weights), numbers);
    }

    /// <summary>Appends the starts of the runs, and replaces each parent's number of terms by its number of runs.</summary>
    private static SiblingRuns Cut(int[] sizes, List<int> table)
    {
        int starts = table.Count, first = 0;
        foreach (ref int size in sizes.AsSpan())
        {
            int runs = Math.Max((size + LongestRun - 1) / LongestRun, 1);
            for (int run = 0; run < runs; run++)
                table.Add(first + run * LongestRun);
            (first, size) = (first + size, runs);
        }

        table.Add(first);
        return new SiblingRuns(starts, table.Count - starts - 1);
    }
}
