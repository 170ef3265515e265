using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation;

/// <summary>Where a search ended, as the observed information judges it.</summary>
/// <param name="Position">The point.</param>
/// <param name="Information">Minus the Hessian.</param>
/// <param name="Step">The Newton step that remains.</param>
/// <param name="Converged">Whether that step is a negligible part of a standard error.</param>
/// <param name="Escape">A direction in which the objective curves upwards, if there is one.</param>
internal sealed record Maximum(Position Position, double[][] Information, double[] Step, bool Converged, double[]? Escape)
{
    /// <summary>Looser than the climb's, since the observed information may judge the same point a little more harshly.</summary>
    public const double Tolerance = 10 * QuasiNewton.Tolerance;

    /// <summary>A curvature below this share of the rough one cannot be told from zero.</summary>
    private const double Flat = 1e-3;

    /// <summary>Whether part of the information is a quicker estimate, which has been checked to a few parts in a thousand.</summary>
    public bool StoodIn { get; init; }

    /// <summary>The top of the quadratic that the information describes, without an evaluation there.</summary>
    public Maximum AfterStep() => this with
    {
        Position = new Position(
            Dense.Add(Position.X, Step), Position.Value + Dense.Dot(Step, Position.Gradient) / 2, new double[Step.Length]),
        Converged = true,
    };

    public static Maximum At(IObjective objective, Position at, Cholesky rough)
    {
        double[][] whitened = Curvatures.Whitened(objective, at, rough, out bool stoodIn), positive = whitened;
        int n = whitened.Length;
        if (!Array.TrueForAll(whitened, row => Array.TrueForAll(row, double.IsFinite)))
            return new Maximum(at, rough.Matrix, new double[n], false, null);

        double[]? escape = null;
        if (Cholesky.Of(Dense.Matrix(n, n, (i, j) => whitened[i][j] - (i == j ? Flat : 0))) is null)
        {
            (double[] values, double[][] vectors) = Dense.Eigen(whitened);
            escape = values[0] < -Flat ? rough.Backward(vectors[0]) : null;
            positive = Dense.MapEigenvalues(whitened, value => Math.Max(Math.Abs(value), Flat));
        }

        double[] step = rough.Backward(Cholesky.OfNearest(positive).Solve(rough.Forward(at.Gradient)));
        return new Maximum(at, Dense.Sandwich(rough.Lower, whitened), step, Dense.Dot(step, at.Gradient) < Tolerance, escape)
        {
            StoodIn = stoodIn,
        };
    }
}
