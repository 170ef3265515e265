namespace GpuGlmm.Tables;

internal static class TableLimits
{
    public const int Columns = 100_000;

    public const int LineBytes = 16 << 20;

    /// <summary>The most rows in a block, the unit in which tables are read.</summary>
    public const int BlockRows = 16_384;

    /// <summary>The size of a Parquet row group is taken from the file, and a damaged one may claim any.</summary>
    public const int RowGroupRows = 1 << 28;
}
