using GpuGlmm.Numerics;

namespace GpuGlmm.Tests.Design;

public class VectorsTests
{
    [Theory]
    [InlineData(double.NaN, false, true)]
    [InlineData(double.PositiveInfinity, false, true)]
    [InlineData(-1e-300, false, true)]
    [InlineData(2.0000000000000004, false, true)]
    [InlineData(0.5, true, true)]
    [InlineData(2.5, true, true)]
    [InlineData(0.5, false, false)]
    [InlineData(-0.0, true, false)]
    public void A_value_out_of_bounds_is_found_at_any_place_in_a_column(double value, bool whole, bool outside)
    {
        for (int row = 0; row < 19; row++)
        {
            double[] column = [.. Enumerable.Range(0, 19).Select(i => i == row ? value : i % 3)];
            Assert.Equal(outside ? row : -1, Vectors.FirstOutside(column, 0, 2, whole));
        }
    }
}
