using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Tables;

namespace GpuGlmm.Backends;

/// <summary>Items sorted by group with a counting sort, which keeps their order within a group.</summary>
internal sealed class Grouping
{
    private readonly int[] starts, members;

    [MethodImpl(Hot.Loop)]
    public Grouping(int[] groupOf, int groups)
    {
        starts = new int[groups + 2];
        members = LargeArray.Of<int>(groupOf.Length);
        foreach (int group in groupOf)
            starts[group + 2]++;
        for (int g = 2; g < starts.Length; g++)
            starts[g] += starts[g - 1];
        for (int i = 0; i < groupOf.Length; i++)
            members[starts[groupOf[i] + 1]++] = i;
    }

    /// <summary>The items of all groups.</summary>
    public int Count => members.Length;

    /// <summary>Follows the items to their new places.</summary>
    public void Renumber(int[] places) => ColumnBuilder.Recode(members, places);

    public int Size(int group) => starts[group + 1] - starts[group];

    /// <summary>The members of the groups from <paramref name="first"/> up to but not including <paramref name="end"/>.</summary>
    public ReadOnlySpan<int> Members(int first, int end) => members.AsSpan(starts[first], starts[end] - starts[first]);
}
