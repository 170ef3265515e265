using System.Runtime.CompilerServices;
using GpuGlmm.Backends;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;
using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>
/// The gradient of Laplace's approximation Σ ℓ - ½ |a|² - ½ log |H| over all effects a, where η = x'β + t'a and H = I + Σ w t t'.
/// With k = H⁻¹ t and v = t'k for each row, and r = -½ v ∂w/∂η, the mode's movement enters through y = H⁻¹ Σ r t:
/// <code>
/// in a row's entries t                  (s + r - w t'y) a + s y - w k
/// in β and the family's parameters      the derivative of Σ ℓ + ½ v ∂²ℓ/∂η² + t'y ∂ℓ/∂η,  with v and t'y held fixed
/// </code>
/// The derivatives in η are differences of the kernels' own gradient, so a family needs no kernel for them.
/// </summary>
internal sealed class LaplaceGradient(CrossedModel model, double[] x, double[] u)
{
    /// <summary>The steps of the second and first differences, as shares of √v and of t'y. Both leave errors near 1e-7.</summary>
    private const double WideStep = 2e-3, NarrowStep = 1e-4;

    private readonly double[][][] factors = model.Factors(x);
    private readonly ModelPoint mode = model.Point(model.OnePoint(), x, u);
    private readonly NodeGrid plain =
        new([.. model.Problem.Likelihood.Model.Dimensions.Select(count => LevelRule.Normal(count, 1, false))]);
    private readonly int kernel = model.Problem.Likelihood.Model.Length, square = SparseRows.SquareLength(model.Parameters);

    /// <summary>
    /// One sweep finds r and the part of y that leaves the crossed effects alone. That gives their side of the equations for y, and a
    /// second sweep takes the part of y that follows from them.
    /// </summary>
    public double[] Of(OuterCurvature curvature)
    {
        LowerTriangle covariance = curvature.Factor.Inverse(u.Length);
        int movement = square + 2 * kernel, side = movement + 3 * kernel;
        double[] first = Sweep(side + u.Length, (context, batch, eta, sums) =>
        {
            double[] spreads = AddAtMode(batch, NestedCovariance.Of(batch.Elimination, covariance), sums);
            double[] above = Scores(context, batch, Dense.Add(eta, spreads, WideStep), sums[movement..]);
            double[] below = Scores(context, batch, Dense.Add(eta, spreads, -WideStep), sums[(movement + kernel)..]);
            double[] centre = Scores(context, batch, eta, sums[(movement + 2 * kernel)..]);
            double[] r = Dense.Scale(Dense.Add(Dense.Add(above, below), centre, -2), 0.5 / (WideStep * WideStep));
            double[][] y = batch.Elimination.Backward(batch.Elimination.Forward(r, sums[side..]), []);
            AddMovement(context, batch, eta, r, (y[0], new double[u.Length]), sums);
        });
        double[] outer = curvature.Factor.Solve(first.AsSpan(side));
        double[] second = Sweep(movement, (context, batch, eta, sums) =>
            AddMovement(context, batch, eta, new double[eta.Length], (batch.Elimination.Backward(null, outer)[0], outer), sums));

        double[] both = Dense.Add(first[..movement], second), inKernels = new double[kernel];
        for (int c = 0; c < kernel; c++)
        {
            double above = first[movement + c], below = first[movement + kernel + c], centre = first[movement + 2 * kernel + c];
            inKernels[c] = centre + (above + below - 2 * centre) / (2 * WideStep * WideStep)
                + (both[square + c] - both[square + kernel + c]) / (2 * NarrowStep);
        }

        return Dense.Add(model.ChainRule(x, inKernels), SparseRows.FactorGradient(model.Parameters, both));
    }

    /// <summary>Runs a job on each batch at the mode, with the random part of each row's η.</summary>
    private double[] Sweep(int length, Action<BatchContext, BatchMode, double[], Span<double>> job) =>
        model.Problem.Likelihood.Sweep([mode], length, move: false, needMode: true, (context, found, sums) =>
        {
            BatchMode batch = model.AtMode(context, found!, factors);
            double[] eta = new double[batch.Rows.Count], own = new double[batch.Rows.Random];
            for (int row = 0; row < eta.Length; row++)
                eta[row] = batch.Rows.Effects(row, batch.Paths, u, own);
            job(context, batch, eta, sums);
        });

    /// <summary>Adds s a - w k, and returns each row's √v.</summary>
    [MethodImpl(Hot.Loop)]
    private double[] AddAtMode(BatchMode batch, NestedCovariance covariance, Span<double> sums)
    {
        SparseRows rows = batch.Rows;
        double[] spreads = new double[rows.Count], own = new double[rows.Width];
        for (int row = 0; row < spreads.Length; row++)
        {
            rows.Effects(row, batch.Paths, u, own);
            rows.AddSlopes(row, batch.Scores[row], own, sums);
            spreads[row] = Math.Sqrt(Math.Max(covariance.OfRow(row, own), 0));
            rows.AddSlopes(row, -batch.Elimination.Weights[row], own, sums);
        }

        return spreads;
    }

    /// <summary>Adds (r - w t'y) a + s y, and after it the kernels' gradients on both sides of η along t'y.</summary>
    [MethodImpl(Hot.Loop)]
    private void AddMovement(
        BatchContext context, BatchMode batch, double[] eta, double[] r, (double[] Paths, double[] Outer) y, Span<double> sums)
    {
        SparseRows rows = batch.Rows;
        double[] changes = new double[rows.Count], own = new double[rows.Random];
        for (int row = 0; row < changes.Length; row++)
        {
            changes[row] = rows.Effects(row, y.Paths, y.Outer, own);
            rows.AddSlopes(row, batch.Scores[row], own, sums);
            rows.Effects(row, batch.Paths, u, own);
            rows.AddSlopes(row, r[row] - batch.Elimination.Weights[row] * changes[row], own, sums);
        }

        Scores(context, batch, Dense.Add(eta, changes, NarrowStep), sums[square..]);
        Scores(context, batch, Dense.Add(eta, changes, -NarrowStep), sums[(square + kernel)..]);
    }

    /// <summary>The rows' scores with these random parts of η. The gradient of Σ ℓ is added to the sums.</summary>
    private double[] Scores(BatchContext at, BatchMode batch, double[] eta, Span<double> sums)
    {
        double[] plane = new double[at.Batch.Layout.Slots];
        for (int row = 0; row < eta.Length; row++)
            plane[batch.Rows.Slots[row]] = eta[row];
        var context =
            BatchContext.Open(at.Model, new ModelPoint(mode.Values, plain, new GivenOffsets(plane)), at.Device, at.Index, at.Batch);
        BatchGradient.Of(context, null, UpwardDownward.Upward(context, null)).Total(sums[..kernel]);
        return batch.Rows.From(context.ReadRows(context.Planes.Rows.Score));
    }

    private sealed class GivenOffsets(double[] plane) : IRowOffsets
    {
        public long TableLength(in BatchLayout layout) => plane.Length;

        public void AddTo(Workspace device, in BatchLayout layout, long table, long eta)
        {
            device.WriteTable(table, plane);
            device.OverSegments(new AddRows(eta, table));
        }
    }
}
