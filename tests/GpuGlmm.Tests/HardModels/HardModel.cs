using MathNet.Numerics.Distributions;

namespace GpuGlmm.Tests.HardModels;

/// <summary>A recipe for small seeded data whose likelihood is hard to integrate. The benchmarks' study of the error uses it too.</summary>
/// <param name="Family">The response's distribution.</param>
/// <param name="Effects">The random part.</param>
/// <param name="Groups">How many groups g there are.</param>
/// <param name="Rows">The rows of each.</param>
/// <param name="Sd">The SD of their intercepts.</param>
/// <param name="Seed">The seed.</param>
internal sealed record HardModel(Family Family, Effects Effects, int Groups, int Rows, double Sd, int Seed)
{
    /// <summary>Under the log link η is held within this, so that the responses are numbers that one might meet.</summary>
    private const double LargestLog = 9;

    public double Intercept { get; init; }

    /// <summary>The SD of the slopes, or of the outer units.</summary>
    public double SecondSd { get; init; } = 0.6;

    /// <summary>If positive, x is lognormal and this is the SD of its logarithm.</summary>
    public double Skew { get; init; }

    /// <summary>A value that replaces the first row's x after its response is drawn, as a code for a missing value would.</summary>
    public double? Outlier { get; init; }

    public Sample Draw()
    {
        var random = new Random(Seed);
        double[] auxiliary = Family.Name == "ordinal" ? [-1, 0.5] : [3], x = new double[Groups * Rows], y = new double[x.Length];
        double Z() => Normal.Sample(random, 0, 1);
        double outer = 0, intercept = 0, slope = 0;
        for (int i = 0; i < x.Length; i++)
        {
            if (Effects == Effects.Nested && i % (Rows * Sample.Siblings) == 0)
                outer = SecondSd * Z();
            if (i % Rows == 0)
                (intercept, slope) = (Intercept + outer + Sd * Z(), 0.5 + (Effects == Effects.Slope ? SecondSd * Z() : 0));
            x[i] = Skew > 0 ? Math.Exp(Skew * Z()) : Z();
            double eta = intercept + slope * x[i];
            y[i] = Family.Model.Draw(random, Family.Link == Link.Log ? Math.Clamp(eta, -LargestLog, LargestLog) : eta, auxiliary, 1);
        }

        x[0] = Outlier ?? x[0];
        return new Sample(Family, y, x, [.. x.Select((_, i) => i / Rows)], [.. x.Select(_ => 1.0)]);
    }

    public override string ToString() => FormattableString.Invariant(
        $"{Family}, {Effects}, {Groups} groups of {Rows}, SDs {Sd} and {SecondSd}, intercept {Intercept}, skew {Skew}, outlier {Outlier}");
}
