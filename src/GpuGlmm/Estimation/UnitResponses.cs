using System.Runtime.CompilerServices;
using GpuGlmm.Backends;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;
using GpuGlmm.Kernels.Units;

namespace GpuGlmm.Estimation;

/// <summary>
/// Asks the data about units whose responses are all the same. Each answer takes one sweep, which sums w, w y and w y² by unit.
/// </summary>
internal static class UnitResponses
{
    /// <summary>A sum of squares within a unit below this share of its weight is rounding.</summary>
    private const double Rounding = 1e-12;

    private const int Sums = 3;

    /// <summary>
    /// Whether every unit of a level has one response in all its rows. The likelihood then rises for ever with the variance, whereas a
    /// single unit with two outcomes makes a very large variance ever less likely.
    /// </summary>
    /// <param name="problem">The model and data.</param>
    /// <param name="level">The innermost level, or a crossed one.</param>
    public static bool AreConstant(FitProblem problem, int level = 0)
    {
        ResponseKind response = problem.Parameters.Family.Response;
        if (response is not (ResponseKind.Binomial or ResponseKind.Ordered))
            return false;

        // A binomial row stands for trials that are each 0 or 1, and so equal to their squares.
        int squares = response == ResponseKind.Binomial ? 1 : 2;
        if (level > 0)
            return OfCrossed(problem, level).All(unit => unit[squares] - unit[1] * unit[1] / unit[0] <= Rounding * unit[0]);
        return problem.Executor.Sum(1, (device, index, batch, varying) =>
        {
            var units = new UnitSet(device.Arena, batch.Levels[0]);
            UnitMatrix sums = OfInnermost(device, index, batch, units);
            UnitMatrix means = units.Product(sums, Reciprocals(units, sums[..1, ..])), mean = means[1..2, ..];
            UnitMatrix variance = units.Copy(means[squares..(squares + 1), ..]);
            variance.AddProduct(mean, mean, -1);
            varying[0] = variance.Largest() > Rounding ? 1 : 0;
        })[0] == 0;
    }

    /// <summary>For each level, the share of its units whose responses are all zero. No response may be negative.</summary>
    public static double[] EmptyShares(FitProblem problem)
    {
        int nested = problem.Spec.Shape.Nested;
        double[] filled = problem.Sum(nested, (device, index, batch, counts) =>
        {
            UnitSet[] levels = UnitSet.Of(device.Arena, batch);
            UnitMatrix totals = OfInnermost(device, index, batch, levels[0])[1..2, ..];
            for (int l = 0; l < nested; l++)
            {
                levels[l].Total(levels[l].Product(totals, Reciprocals(levels[l], totals)), counts[l..]);
                if (l + 1 == nested)
                    break;
                UnitMatrix ofParents = levels[l + 1].Zeros(1, 1);
                levels[l].AddToParent(totals, ofParents);
                totals = ofParents;
            }
        });
        double Empty(int l) => l < nested ? Math.Max(problem.Facts.Units[l] - filled[l], 0) : EmptyCrossed(problem, l).Count();
        return [.. problem.Facts.Units.Select((units, l) => Empty(l) / units)];
    }

    /// <summary>The units of a crossed level whose responses are all zero.</summary>
    public static IEnumerable<int> EmptyCrossed(FitProblem problem, int level) =>
        OfCrossed(problem, level).Index().Where(unit => unit.Item[1] == 0).Select(unit => unit.Index);

    private static UnitMatrix OfInnermost(Workspace device, int index, Batch batch, UnitSet units)
    {
        BatchLayout layout = batch.Layout;
        UnitMatrix sums = units.Zeros(Sums, 1);
        device.Bind(index, batch, Sums * layout.Stride);
        device.OverSegments(new ResponseSums(layout.Response, layout.Weight, 0));
        device.Fold(0, Sums);
        device.Download(0, sums.Planes);
        return sums;
    }

    /// <summary>Each unit's 1 / x, or zero where x is.</summary>
    private static UnitMatrix Reciprocals(UnitSet units, in UnitMatrix values)
    {
        UnitMatrix reciprocals = units.Copy(values);
        units.Run(new Reciprocal(reciprocals.Offset, 0));
        return reciprocals;
    }

    private static IEnumerable<double[]> OfCrossed(FitProblem problem, int level)
    {
        int code = problem.Spec.Shape.Levels[level].Code!.Value, units = (int)problem.Size.Units[level];
        return problem.Executor.Sum(Sums * units, (_, _, batch, sums) => AddByCode(batch, code, sums)).Chunk(Sums);
    }

    [MethodImpl(Hot.Loop)]
    private static void AddByCode(Batch batch, int code, Span<double> sums)
    {
        ReadOnlySpan<double> units = batch.RowPlane(batch.Layout.CodePlane(code));
        ReadOnlySpan<double> y = batch.RowPlane(batch.Layout.Response), weights = batch.RowPlane(batch.Layout.Weight);
        for (int i = 0; i < units.Length; i++)
        {
            if (units[i] < 0)
                continue;
            Span<double> own = sums.Slice(Sums * (int)units[i], Sums);
            own[0] += weights[i];
            own[1] += weights[i] * y[i];
            own[2] += weights[i] * y[i] * y[i];
        }
    }
}
