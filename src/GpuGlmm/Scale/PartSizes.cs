using GpuGlmm.Design;
using GpuGlmm.Formulas;
using GpuGlmm.Tables;

namespace GpuGlmm.Scale;

/// <summary>How a table is cut up for the memory that there is.</summary>
/// <param name="RowBytes">A generous estimate of all that is allocated for a row between reading it and packing it.</param>
/// <param name="FrameRows">The rows that are read at a time.</param>
/// <param name="Parts">The parts that a rank's rows are divided into.</param>
/// <param name="Held">Whether a rank's rows are expected to fit in memory, so that no file is needed.</param>
internal sealed record PartSizes(double RowBytes, int FrameRows, int Parts, bool Held)
{
    /// <summary>Within a part rows are counted in 32 bits, padding included. Everywhere else they are counted in 64.</summary>
    public const int MostRows = 1 << 29;

    /// <summary>Parts of this size stay near the cache. They are made larger only if there would be more than the usual number.</summary>
    private const int UsualRows = 1 << 17, UsualParts = 512;

    /// <summary>A frame should give each part this many rows, which makes a record that is worth a read from disk.</summary>
    private const int ChunkRows = 2048;

    /// <summary>Larger frames are read no faster, and the list of more parts would itself fill the memory.</summary>
    private const int MostFrameRows = 1 << 22, MostParts = 1 << 22;

    /// <summary>
    /// The bytes that a row takes for its position, weight and order; for a column or term, as read and as packed; for a computed
    /// variable with its intermediate values; and for a group column with its codes and the tables that number its units.
    /// </summary>
    private const int BaseBytes = 48, ColumnBytes = 16, ComputedBytes = 24, GroupBytes = 64;

    public static PartSizes Of(Formula formula, IReadOnlyList<ColumnRequest> requests, long rows, MemoryBudget budget, int ranks)
    {
        int computed = formula.Variables.Concat(formula.Offsets).Count(variable => variable.Bare is not ColumnName);
        double terms = formula.Terms().Sum(VariableColumns.Estimate) + formula.Groupings.Count;
        double rowBytes =
            BaseBytes + ColumnBytes * (requests.Count + terms) + ComputedBytes * computed + GroupBytes * formula.GroupColumns.Length;

        // A hash makes parts of uneven size, so the average one may fill only half of the memory.
        double share = (double)rows / ranks, fitting = Math.Min(budget.Work / rowBytes, MostRows) / 2;
        int parts = (int)Math.Clamp(Math.Ceiling(share / Math.Min(fitting, Math.Max(UsualRows, share / UsualParts))), 1, MostParts);
        int frameRows = (int)Math.Min(fitting, Math.Clamp((double)parts * ranks * ChunkRows, UsualRows, MostFrameRows));
        return new PartSizes(rowBytes, frameRows, parts, share * ColumnBytes * (requests.Count + 2) <= budget.Held);
    }
}
