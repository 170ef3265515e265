using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Design;

/// <summary>
/// One column of a design matrix, as value × [code = level]. A factor with many levels is one array of codes that all its
/// columns share, and the intercept has neither a value nor a code.
/// </summary>
/// <param name="Value">An index into <see cref="ModelRows.Values"/>, or <see cref="None"/> for the value 1.</param>
/// <param name="Code">An index into <see cref="ModelRows.Codes"/>, or <see cref="None"/> for every row.</param>
/// <param name="Level">The code of the rows in which the column is not zero.</param>
internal readonly record struct DesignColumn(int Value, int Code = DesignColumn.None, int Level = 0)
{
    public const int None = -1;

    public static DesignColumn One => new(None);

    /// <summary>
    /// The positions of the columns that add up to 1 in every row: the intercept, or without one the first factor, which then has a column
    /// for every level.
    /// </summary>
    public static IEnumerable<int> Constant(DesignColumn[] columns)
    {
        int code = Array.IndexOf(columns, One) >= 0 ? None : Array.Find(columns, column => column.Value == None).Code;
        return Enumerable.Range(0, columns.Length).Where(c => columns[c].Value == None && columns[c].Code == code);
    }

    /// <summary>Whether this is the same column as another but for the next level.</summary>
    public bool Follows(DesignColumn previous) => Code != None && this == previous with { Level = previous.Level + 1 };
}

/// <summary>The random effects of one level.</summary>
/// <param name="Columns">For each effect, its index into <see cref="ModelShape.Random"/>.</param>
/// <param name="Blocks">For each effect, the number of its block. Effects are correlated within a block only.</param>
/// <param name="Code">For a crossed level, the index into <see cref="ModelRows.Codes"/> of each row's unit; null for a nested one.</param>
internal sealed record LevelShape(int[] Columns, int[] Blocks, int? Code = null);

/// <summary>The columns of a formula for the dispersion or the zeros.</summary>
/// <param name="Columns">Those with a coefficient, less the aliased ones.</param>
/// <param name="Offsets">Those whose coefficient is 1.</param>
/// <param name="MeanOffset">The mean of the offsets' sum.</param>
internal sealed record PredictorShape(DesignColumn[] Columns, DesignColumn[] Offsets, double MeanOffset);

/// <summary>The columns of a model on the internal, centred and scaled, scale. Every part of the data shares one shape.</summary>
/// <param name="Fixed">The columns of X, less the aliased ones.</param>
/// <param name="Random">The distinct columns of Z over all levels, none of them coded: an intercept at three levels stands once.</param>
/// <param name="Levels">The nested levels from the innermost outwards, and then any crossed ones; none for a plain GLM.</param>
internal sealed record ModelShape(DesignColumn[] Fixed, DesignColumn[] Random, LevelShape[] Levels)
{
    /// <summary>The predictor of the log of the dispersion; null if that is one number, or the family has none.</summary>
    public PredictorShape? Dispersion { get; init; }

    /// <summary>The predictor of the logit of the probability of a zero; null without <see cref="Zeros"/>.</summary>
    public PredictorShape? Zero { get; init; }

    public ZeroKind Zeros { get; init; }

    /// <summary>How many of the levels are nested.</summary>
    public int Nested => Array.FindIndex(Levels, level => level.Code is not null) is >= 0 and int first ? first : Levels.Length;

    public bool IsCrossed => Nested < Levels.Length;

    /// <summary>The model without its crossed levels. The columns of Z are listed level by level, so those that remain lead.</summary>
    public ModelShape WithoutCrossed() => IsCrossed
        ? this with { Random = Random[..(Levels[..Nested].Max(level => level.Columns.Max()) + 1)], Levels = Levels[..Nested] }
        : this;
}
