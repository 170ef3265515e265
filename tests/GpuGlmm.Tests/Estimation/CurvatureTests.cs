using GpuGlmm.Estimation;
using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Tests.Estimation;

public class CurvatureTests
{
    private const int Size = 12, LeadingCount = 10;

    /// <summary>A sound block costs the two other rows and the check; a wrong row one more; a wrong block every row.</summary>
    [Theory]
    [InlineData(0, 3)]
    [InlineData(1, 4)]
    [InlineData(3, 6)]
    [InlineData(LeadingCount, 3 + Size)]
    public void Wrong_rows_of_the_leading_block_are_replaced_by_differences(int wrongRows, int probes)
    {
        var objective = new Quadratic(wrongRows);
        double[][] found = Curvatures.Whitened(
            objective, Position.Of(objective, new double[Size]), Cholesky.Of(Dense.Identity(Size)));

        Assert.Equal(Quadratic.Information.SelectMany(row => row), found.SelectMany(row => row), (a, b) => Math.Abs(a - b) < 1e-9);
        Assert.Equal(probes, objective.Probes);
    }

    private sealed class Quadratic(int wrongRows) : IObjective
    {
        public static readonly double[][] Information = Dense.Matrix(Size, Size, (i, j) => Math.Pow(0.4, Math.Abs(i - j)));

        public int Probes { get; private set; }

        public IReadOnlyList<int> Points => [];

        public int FixedCount => LeadingCount;

        public Evaluation[] Evaluate(IReadOnlyList<double[]> at, bool move)
        {
            Probes += move ? 0 : at.Count;
            return [.. from x in at
                       let gradient = Array.ConvertAll(Information, row => -Dense.Dot(row, x))
                       select new Evaluation(Dense.Dot(gradient, x) / 2, gradient)];
        }

        public double[][] FixedInformation(double[] x) =>
            Dense.Matrix(LeadingCount, LeadingCount, (i, j) => Information[i][j] + (i == j && i < wrongRows ? 0.02 : 0));

        public double[][] ObservedFixedInformation(double[] x) => FixedInformation(x);
    }
}
