using GpuGlmm.Backends;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Operations;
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
        UnitMatrix sums = new UnitSet(device.Arena, batch.Levels[0]).Zeros(3, 1);
        device.Bind(index, batch, sums.Rows * layout.Stride);
        device.OverSegments(new ResponseSums(layout.Response, layout.Weight, 0));
        device.Fold(0, sums.Rows);
        device.Download(0, sums.Planes);

        // A binomial row stands for trials that are each 0 or 1, and so equal to their squares.
        Span<double> weights = sums.Entry(0, 0, layout.Units), totals = sums.Entry(1, 0, layout.Units);
        Span<double> squares = response == ResponseKind.Binomial ? totals : sums.Entry(2, 0, layout.Units);
        int varying = 0;
        for (int u = 0; u < weights.Length; u++)
            varying += squares[u] - totals[u] * totals[u] / weights[u] > Rounding * weights[u] ? 1 : 0;
        return varying;
    }
}
