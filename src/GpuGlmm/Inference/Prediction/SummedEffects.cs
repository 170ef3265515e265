using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>
/// The sum of all levels' effects on the distinct columns of Z. The levels are independent, so it is again a mixture of normal
/// distributions, with a component for each way to pick one at every level. The weights multiply, and the means and covariances add.
/// </summary>
/// <param name="Effects">The distribution.</param>
/// <param name="Slopes">Its derivative in each parameter of the levels, with that parameter's place in ψ.</param>
internal sealed record SummedEffects(EffectMixture Effects, (int Parameter, EffectMixture Slope)[] Slopes)
{
    /// <summary>The effects of a row whose η holds them already.</summary>
    public static SummedEffects None { get; } = Zero(0);

    public static SummedEffects Of(FittedModel model)
    {
        ModelShape shape = model.Spec.Shape;
        SummedEffects sum = Zero(shape.Random.Length);
        for (int l = 0; l < model.Levels.Length; l++)
        {
            (EffectMixture effects, int first, EffectMixture[] slopes) = model.Levels[l];
            double[][] toZ = Dense.Matrix(shape.Random.Length, shape.Levels[l].Columns.Length, (j, d) =>
                shape.Levels[l].Columns[d] == j ? 1 : 0);
            EffectMixture OnZ(EffectMixture own) =>
                new(own.Weights, Array.ConvertAll(own.Means, mean => Dense.Multiply(toZ, mean)), Dense.Sandwich(toZ, own.Covariance));
            (EffectMixture before, EffectMixture level) = (sum.Effects, OnZ(effects));
            sum = new SummedEffects(Add(before, level),
            [
                .. sum.Slopes.Select(earlier => (earlier.Parameter, Add(earlier.Slope, WeightsOf(level)))),
                .. slopes.Select((slope, i) => (first + i, Add(WeightsOf(before), OnZ(slope)))),
            ]);
        }

        return sum;
    }

    /// <summary>Adds to a gradient in ψ what one component's figure f contributes to Σ_k weight_k f_k.</summary>
    /// <param name="k">The component.</param>
    /// <param name="figure">f.</param>
    /// <param name="byMean">The derivative of f in the component's mean.</param>
    /// <param name="byCovariance">That in the covariance, row by row.</param>
    /// <param name="gradient">The gradient.</param>
    public void AddGradient(int k, double figure, ReadOnlySpan<double> byMean, ReadOnlySpan<double> byCovariance, double[] gradient)
    {
        int r = byMean.Length;
        foreach ((int parameter, EffectMixture slope) in Slopes)
        {
            double change = Dense.Dot(byMean, slope.Means[k]);
            for (int j = 0; j < r; j++)
                change += Dense.Dot(byCovariance.Slice(j * r, r), slope.Covariance[j]);
            gradient[parameter] += figure * slope.Weights[k] + Effects.Weights[k] * change;
        }
    }

    private static SummedEffects Zero(int columns) =>
        new(new EffectMixture([1], [new double[columns]], Dense.Matrix(columns, columns, static (_, _) => 0)), []);

    /// <summary>What a mixture gives to the derivative of a sum, in a parameter that is not its own.</summary>
    private static EffectMixture WeightsOf(EffectMixture mixture) =>
        new(mixture.Weights, Zeros(mixture.Means), Zeros(mixture.Covariance));

    private static double[][] Zeros(double[][] like) => Array.ConvertAll(like, row => new double[row.Length]);

    private static EffectMixture Add(EffectMixture a, EffectMixture b) => new(
        [.. from left in a.Weights from right in b.Weights select left * right],
        [.. from left in a.Means from right in b.Means select Dense.Add(left, right)],
        [.. a.Covariance.Zip(b.Covariance, (left, right) => Dense.Add(left, right))]);
}
