using GpuGlmm.Numerics;

namespace GpuGlmm.Simulation;

/// <summary>Consecutive rows and their units. A unit may go on in the next block.</summary>
/// <param name="FirstRow">How many rows came before.</param>
/// <param name="Count">How many rows there are.</param>
/// <param name="Ids">By level from the outermost, each row's unit, numbered from 1 through the whole table.</param>
/// <param name="Positions">The same units, numbered from 0 within their parents.</param>
internal sealed record RowBlock(long FirstRow, int Count, double[][] Ids, int[][] Positions);

/// <summary>Walks the tree of units depth first, drawing each size on the way down.</summary>
internal static class UnitWalk
{
    /// <summary>Enough rows to amortise the work of a block, and few enough to take only megabytes.</summary>
    private const int BlockRows = 1 << 16;

    /// <summary>The blocks, for options in which any crossed levels come last.</summary>
    public static IEnumerable<RowBlock> Blocks(SimulationOptions options)
    {
        SimulatedLevel[] crossed = [.. options.Levels.Where(level => level.Crossed)];
        RandomStream[] streams = Array.ConvertAll(crossed, level => new RandomStream(options.Seed, $"units {level.Column}"));
        foreach (RowBlock block in Nested(options))
        {
            int[][] positions = [.. crossed.Zip(streams, (level, random) =>
                Array.ConvertAll(new int[block.Count], _ => (int)random.NextCount(0, level.Units.Max - 1)))];
            yield return block with
            {
                Ids = [.. block.Ids, .. positions.Select(units => Array.ConvertAll(units, unit => unit + 1.0))],
                Positions = [.. block.Positions, .. positions],
            };
        }
    }

    private static IEnumerable<RowBlock> Nested(SimulationOptions options)
    {
        // The rows are one more level, below the innermost units.
        CountRange[] ranges = [.. options.Levels.Where(level => !level.Crossed).Select(level => level.Units), options.Rows];
        int depth = ranges.Length - 1, opened = 0;
        var random = new RandomStream(options.Seed, "sizes");
        long[] size = new long[depth + 1], position = new long[depth + 1], id = new long[depth + 1];
        size[0] = random.NextCount(ranges[0].Min, ranges[0].Max);
        int capacity = (int)Math.Min(BlockRows, ranges.Aggregate(1.0, (rows, range) => rows * range.Max));
        while (opened >= 0)
        {
            double[][] ids = Array.ConvertAll(ranges[..depth], _ => new double[capacity]);
            int[][] positions = Array.ConvertAll(ids, _ => new int[capacity]);
            int count = 0;
            for (; count < capacity && opened >= 0; count++)
            {
                for (id[opened]++; opened < depth; id[opened]++)
                {
                    opened++;
                    (size[opened], position[opened]) = (random.NextCount(ranges[opened].Min, ranges[opened].Max), 0);
                }

                for (int level = 0; level < depth; level++)
                    (ids[level][count], positions[level][count]) = (id[level], (int)position[level]);
                while (opened >= 0 && ++position[opened] == size[opened])
                    opened--;
            }

            for (int level = 0; level < depth; level++)
            {
                Array.Resize(ref ids[level], count);
                Array.Resize(ref positions[level], count);
            }

            yield return new RowBlock(id[depth] - count, count, ids, positions);
        }
    }
}
