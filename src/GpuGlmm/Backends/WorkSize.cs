using GpuGlmm.Design;

namespace GpuGlmm.Backends;

/// <summary>What the choice of devices and of a batch size needs to know, for rows that may not be in memory.</summary>
/// <param name="Rows">Rows that this process holds.</param>
/// <param name="Planes">Numbers stored for each row.</param>
/// <param name="Dimensions">Random effects above a row.</param>
/// <param name="InterceptsOnly">Whether Z is a single column of ones.</param>
/// <param name="UnitWeights">Whether every row has weight 1 and one trial.</param>
internal sealed record WorkSize(long Rows, int Planes, int Dimensions, bool InterceptsOnly, bool UnitWeights)
{
    public static WorkSize Of(Workload work) => new(
        work.Rows.Count,
        3 + work.Rows.Values.Length + work.Rows.Codes.Length,
        work.Dimensions,
        HasInterceptsOnly(work.Shape),
        work.Rows.Weight is null && work.Rows.Trials is null);

    public static WorkSize Of(long rows, DesignSpec spec, bool unitWeights) => new(
        rows, 3 + spec.Products.Length + spec.Codes.Length + spec.Levels.Length - spec.Shape.Nested,
        spec.Shape.WithoutCrossed().Levels.Sum(level => level.Columns.Length), HasInterceptsOnly(spec.Shape), unitWeights);

    private static bool HasInterceptsOnly(ModelShape shape) => shape.WithoutCrossed().Random is [] or [{ Value: DesignColumn.None }];
}
