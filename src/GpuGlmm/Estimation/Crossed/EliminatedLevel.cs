using System.Runtime.CompilerServices;
using GpuGlmm.Backends;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>
/// The sparsity of one nested level's rows in the Cholesky factor of the joint curvature. A unit's effects are coupled to those of its
/// ancestors, and to the outer columns that any row below it has an entry in. So each unit has a dense block, with a row for each effect
/// on its path, and with columns for those effects and then for its outer columns.
/// </summary>
/// <param name="Own">The effects of one unit.</param>
/// <param name="Path">Those effects and the ancestors'.</param>
/// <param name="Parent">Each unit's parent; null at the outermost level.</param>
/// <param name="Starts">Where each unit's outer columns start in <paramref name="Columns"/>, and where the last unit's end.</param>
/// <param name="Columns">The outer columns, rising within a unit.</param>
/// <param name="Places">For each outer column of a member, which is a row or a child, its column in the block of the member's unit.</param>
internal sealed record EliminatedLevel(int Own, int Path, int[]? Parent, int[] Starts, int[] Columns, int[] Places)
{
    public int Count => Starts.Length - 1;

    /// <summary>The length of all the units' blocks.</summary>
    public int Length => checked(Path * (Path * Count + Starts[^1]));

    /// <param name="own">The effects of one unit.</param>
    /// <param name="path">Those effects and the ancestors'.</param>
    /// <param name="units">The level's units.</param>
    /// <param name="members">Each member's unit, where each one's columns start, and those columns.</param>
    /// <param name="outer">The number of outer columns in the model.</param>
    [MethodImpl(Hot.Loop)]
    public static EliminatedLevel Of(int own, int path, BatchLevel units, (int[] Unit, int[] Starts, int[] Columns) members, int outer)
    {
        var grouping = new Grouping(members.Unit, units.Count);
        int[] starts = new int[units.Count + 1], places = new int[members.Starts[^1]], place = new int[outer], found = new int[outer];
        var columns = new List<int>();
        for (int u = 0; u < units.Count; u++)
        {
            int count = 0;
            foreach (int member in grouping.Members(u, u + 1))
            {
                for (int at = members.Starts[member]; at < members.Starts[member + 1]; at++)
                {
                    if (place[members.Columns[at]]++ == 0)
                        found[count++] = members.Columns[at];
                }
            }

            Span<int> distinct = found.AsSpan(0, count);
            distinct.Sort();
            for (int c = 0; c < count; c++)
                place[distinct[c]] = path + c;
            foreach (int member in grouping.Members(u, u + 1))
            {
                for (int at = members.Starts[member]; at < members.Starts[member + 1]; at++)
                    places[at] = place[members.Columns[at]];
            }

            foreach (int column in distinct)
                place[column] = 0;
            columns.AddRange(distinct);
            starts[u + 1] = columns.Count;
        }

        return new EliminatedLevel(own, path, units.Parent, starts, [.. columns], places);
    }

    [MethodImpl(Hot.Inline)]
    public ReadOnlySpan<int> ColumnsOf(int unit) => Columns.AsSpan(Starts[unit], Starts[unit + 1] - Starts[unit]);

    /// <summary>One row of a unit's block, in an array of all the blocks.</summary>
    [MethodImpl(Hot.Inline)]
    public Span<double> Row(double[] blocks, int unit, int row)
    {
        int width = Path + Starts[unit + 1] - Starts[unit];
        return blocks.AsSpan(Path * (Path * unit + Starts[unit]) + row * width, width);
    }
}
