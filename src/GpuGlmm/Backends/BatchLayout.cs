using GpuGlmm.Design;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Backends;

/// <summary>
/// Where things lie in a batch's data. Each innermost unit is cut into segments of a few rows, one to a lane, so that lanes have
/// equal work whatever the units' sizes. Lane u holds the first segment of unit u; units are sorted longest first, so those with
/// further segments lead, and the further segments follow the last unit's tile.
/// <code>
/// tile table     Segments / TileWidth + 1    each tile's first slot in a row plane
/// fold table     SplitUnits + 1              the lane of each unit's second segment
/// unit planes    Mass, Constant              Stride each
/// row planes     [offset], response, weight, values..., codes...      Slots each
/// </code>
/// </summary>
/// <param name="TileWidth">Lanes in a tile.</param>
/// <param name="Units">Innermost units.</param>
/// <param name="SplitUnits">Units with more than one segment.</param>
/// <param name="UsedLanes">One past the last segment's lane.</param>
/// <param name="Slots">The length of a row plane, padding included.</param>
/// <param name="Values">Planes of values.</param>
/// <param name="Codes">Planes of codes.</param>
/// <param name="HasOffset">Whether there is a plane of offsets.</param>
internal readonly record struct BatchLayout(
    int TileWidth, int Units, int SplitUnits, int UsedLanes, long Slots, int Values, int Codes, bool HasOffset)
{
    /// <summary>Stands for the response as the value or the code of a <see cref="DesignColumn"/>.</summary>
    public const int ResponseIndex = -2;

    /// <summary>Stands for the offset as the value of a <see cref="DesignColumn"/>.</summary>
    public const int OffsetIndex = -3;

    /// <summary>Lanes in whole tiles.</summary>
    public int Segments => (int)Pad(UsedLanes, TileWidth);

    public long Stride => Stagger(Segments, TileWidth);

    public Tiling Tiling => new(TileWidth, Stride);

    public long FoldTable => Segments / TileWidth + 1;

    /// <summary>The product of the level weights of a segment's unit and its ancestors; zero in unused lanes.</summary>
    public long Mass => Pad(FoldTable + SplitUnits + 1, TileWidth);

    /// <summary>A segment's sum of the log-likelihood terms that depend on no parameter.</summary>
    public long Constant => Mass + Stride;

    public long Response => Constant + Stride + (HasOffset ? Slots : 0);

    public long Weight => Response + Slots;

    /// <summary>The trials, where the density reads them. They are then the last plane of values.</summary>
    public long Trials => ValuePlane(Values - 1);

    public long Length => ValuePlane(Values + Codes);

    public static long Pad(long count, int multiple = VectorDriver.MaxWidth) => (count + multiple - 1) / multiple * multiple;

    /// <summary>Pads to an odd multiple, so that consecutive planes fall into different cache sets.</summary>
    public static long Stagger(long count, int multiple = VectorDriver.MaxWidth) => (Pad(count, multiple) / multiple | 1) * multiple;

    public long ValuePlane(int index) => index == DesignColumn.None ? Columns.Absent : Weight + (index + 1) * Slots;

    public long CodePlane(int index) => ValuePlane(index < 0 ? index : Values + index);

    /// <summary>Writes the table of <see cref="Columns"/> for this batch.</summary>
    public void Describe(ReadOnlySpan<DesignColumn> columns, Span<double> table)
    {
        for (int c = columns.Length - 1, run = 0; c >= 0; c--)
        {
            bool continued = c + 1 < columns.Length && columns[c + 1].Follows(columns[c]);
            table[Columns.Entries * c + 3] = run = continued ? run + 1 : 1;
            table[Columns.Entries * c] = ValuePlane(columns[c].Value);
            table[Columns.Entries * c + 1] = CodePlane(columns[c].Code);
            table[Columns.Entries * c + 2] = columns[c].Level;
        }
    }
}
