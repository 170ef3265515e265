using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Tests.Kernels;

public unsafe class LaneMathTests
{
    private static IEnumerable<double> Between(double low, double high) =>
        Enumerable.Range(0, 4001).Select(i => low + (high - low) * i / 4000);

    [Fact]
    public void Exp_is_accurate_on_every_lane()
    {
        foreach (double x in Between(-700, 700).Concat(Between(-1, 1)))
        {
            double scalar = DoubleLane.Widen(LaneMath.Exp<DoubleLane>(x));
            foreach (double got in new[] { First(LaneMath.Exp<WideLane>(x)), First(LaneMath.Exp<NativeLane>(x)), scalar })
                Assert.Equal(1, got / Math.Exp(x), 1e-15);
        }

        Assert.Equal(0, First(LaneMath.Exp<WideLane>(-1e300)));
    }

    [Fact]
    public void Log_is_accurate_on_every_lane()
    {
        foreach (double x in Between(-700, 700).Select(Math.Exp).Concat(Between(0.5, 2)))
        {
            double scalar = DoubleLane.Widen(LaneMath.Log<DoubleLane>(x));
            foreach (double got in new[] { First(LaneMath.Log<WideLane>(x)), First(LaneMath.Log<NativeLane>(x)), scalar })
                Assert.Equal(Math.Log(x), got, 1e-15 * Math.Abs(Math.Log(x)));
        }
    }

    [Fact]
    public void Small_arguments_keep_their_digits()
    {
        foreach (double x in Between(-600, -12).Select(Math.Exp))
        {
            Assert.Equal(x - x * x / 2 + x * x * x / 3, First(LaneMath.Log1P<WideLane>(x)), 1e-15 * x);
            Assert.Equal(x - x * x / 2 + x * x * x / 6, First(LaneMath.OneMinusExp<WideLane>(x)), 1e-15 * x);
        }
    }

    // From a 50-digit evaluation of erfc.
    [Theory]
    [InlineData(0, 1.2533141373155003)]
    [InlineData(1, 0.6556795424187985)]
    [InlineData(5, 0.19280810471531576)]
    [InlineData(40, 0.02498440420572057)]
    [InlineData(1e6, 9.99999999999e-7)]
    public void Mills_ratio_holds_far_into_the_tail(double x, double ratio) =>
        Assert.Equal(1, First(SpecialFunctions.MillsRatio<WideLane>(x)) / ratio, 1e-14);

    // From 50-digit evaluations of the log-gamma and digamma functions.
    [Theory]
    [InlineData(0.001, 2.5422704679670947, -493.66781665282815)]
    [InlineData(0.5, 0.15342640972002736, -0.27036284546147815)]
    [InlineData(3.0, 0.02767792568499834, -0.009161286902975886)]
    [InlineData(11.9, 0.00700115605153421, -0.0005880565122571709)]
    [InlineData(12.0, 0.00694284010720953, -0.0005783031455216268)]
    [InlineData(12.4, 0.006718975892586802, -0.0005416187762104694)]
    [InlineData(10000.0, 8.333333330555555e-06, -8.333333325e-10)]
    public void Stirlings_error_completes_the_gamma_function(double x, double error, double slope)
    {
        Assert.Equal(error, First(SpecialFunctions.StirlingError(x, out WideLane derivative)), 1e-13);
        Assert.Equal(slope, First(derivative), 1e-12);
    }

    private static double First<T>(T lane) where T : struct, IVectorLane<T>
    {
        double* values = stackalloc double[8];
        T.Store(values, lane);
        return values[0];
    }
}
