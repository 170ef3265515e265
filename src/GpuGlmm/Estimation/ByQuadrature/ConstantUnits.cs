using GpuGlmm.Backends;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Operations;
using GpuGlmm.Kernels.Units;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation;

/// <summary>
/// Asks the data whether every innermost unit has one response in all its rows. The likelihood then rises for ever with the variance,
/// whereas a single unit with two outcomes makes a very large variance ever less likely.
/// </summary>
internal static class ConstantUnits
{
    /// <summary>A sum of squares within a unit below this share of its weight is rounding.</summary>
    private const double Rounding = 1e-12;

    public static bool In(FitProblem problem)
    {
        ResponseKind response = problem.Parameters.Family.Response;
        return response is ResponseKind.Binomial or ResponseKind.Ordered
            && problem.Executor.Sum(1, (device, index, batch, sums) => sums[0] = Varying(device, index, batch, response))[0] == 0;
    }

    private static int Varying(Workspace device, int index, Batch batch, ResponseKind response)
    {
        BatchLayout layout = batch.Layout;
        var units = new UnitSet(device.Arena, batch.Levels[0]);
        UnitMatrix sums = units.Zeros(3, 1);
        device.Bind(index, batch, sums.Rows * layout.Stride);
        device.OverSegments(new ResponseSums(layout.Response, layout.Weight, 0));
        device.Fold(0, sums.Rows);
        device.Download(0, sums.Planes);

        // A binomial row stands for trials that are each 0 or 1, and so equal to their squares.
        UnitMatrix perWeight = units.Copy(sums[..1, ..]);
        units.Run(new Reciprocal(perWeight.Offset, 0));
        UnitMatrix means = units.Product(sums, perWeight), mean = means[1..2, ..];
        UnitMatrix variance = units.Copy(response == ResponseKind.Binomial ? mean : means[2.., ..]);
        variance.AddProduct(mean, mean, -1);
        return variance.Largest() > Rounding ? 1 : 0;
    }
}
