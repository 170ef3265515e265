using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Operations;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>
/// The weighted sum over some rows of the population mean of <see cref="RowMeans"/>, with its gradient in ψ. Kernels sum each row's mean,
/// and its derivatives times the row's columns. The host only applies the chain rule to those sums.
/// </summary>
internal sealed class MeanSums(FamilyModel family, FittedModel model)
{
    /// <summary>The log odds of a zero in a model without any. Their exponential is exactly zero.</summary>
    private const double Never = -1000;

    private readonly ModelShape shape = model.Spec.Shape;
    private readonly FurtherPredictors further = new(family, model.Spec.Shape, model.Estimates);
    private readonly SummedEffects summed = SummedEffects.Of(model);
    private readonly double[] thresholds = family.Response == ResponseKind.Ordered ? model.Auxiliary(family) : [0];
    private readonly double[][] thresholdSlopes = model.ThresholdSlopes(family);
    private readonly MeanKernels kernels = new RowDistribution(family, 1, model.Spec.Shape.Zeros).Means;

    /// <summary>An ordered response has a cumulative probability F(threshold - η) in place of a mean.</summary>
    private readonly double sign = family.Response == ResponseKind.Ordered ? -1 : 1;

    /// <summary>The rows as one level of equal runs. No response is read, so they are packed as those of a linear model.</summary>
    public static Workload Work(ModelRows rows, double[] weights) => new(
        rows with { Weight = weights, Trials = null, Unit = null, Levels = [] }, new ModelShape([], [], []), Family.Gaussian().Model);

    /// <summary>For the mean, or for each cumulative probability, the gradient of the sum and then the sum.</summary>
    public double[][] Of(Executor executor, bool hasOffset)
    {
        // The mean's predictor has a constant for the threshold, and Z for the mean of a component.
        var mean = new PredictorShape(
            [DesignColumn.One, .. shape.Random, .. shape.Fixed], hasOffset ? [new DesignColumn(BatchLayout.OffsetIndex)] : [], 0);
        PredictorShape[] predictors = [mean, further.Dispersion, shape.Zero ?? new PredictorShape([DesignColumn.One], [], 0)];
        double[][] totals = Dense.Matrix(thresholds.Length, model.Estimates.Length + 1, static (_, _) => 0);
        int r = shape.Random.Length, slopes = 1 + r * r, length = slopes + predictors.Sum(predictor => predictor.Columns.Length);
        for (int c = 0; c < totals.Length; c++)
        {
            for (int k = 0; k < summed.Effects.Weights.Length; k++)
            {
                double[] coefficients = Coefficients(predictors, thresholds[c], summed.Effects.Means[k]), total = totals[c];
                double[] sums = executor.Sum(length, (device, index, batch, own) =>
                    Add(device, index, batch, predictors, coefficients, own));
                double[] byMean = Dense.Scale(sums[slopes..(slopes + mean.Columns.Length)], sign);
                summed.AddGradient(k, sums[0], byMean.AsSpan(1, r), Dense.Scale(sums[1..slopes], 0.5), total);

                // ψ lists β, the coefficients of the dispersion and those of the zeros in the order of these sums.
                double weight = summed.Effects.Weights[k];
                double[] direct = [.. byMean[(1 + r)..], .. shape.Zero is null ? [] : sums[(slopes + byMean.Length)..]];
                Dense.AddTo(total.AsSpan(0, direct.Length), direct, weight);
                if (sign < 0)
                    Dense.AddTo(total.AsSpan(..^1), thresholdSlopes[c], weight * sums[slopes]);
                total[^1] += weight * sums[0];
            }
        }

        return totals;
    }

    /// <summary>The coefficients of the three predictors, each followed by those of its offsets.</summary>
    private double[] Coefficients(PredictorShape[] predictors, double threshold, double[] componentMean)
    {
        (double[] x, int p) = (model.Estimates, shape.Fixed.Length);
        IEnumerable<double> Offsets(int k) => predictors[k].Offsets.Select(_ => 1.0);
        return
        [
            threshold, .. Dense.Scale([.. componentMean, .. x[..p], .. Offsets(0)], sign),
            .. x[p..further.FirstZero], .. Offsets(1),
            .. shape.Zero is { } zero ? x.AsSpan(further.FirstZero, zero.Columns.Length) : [Never], .. Offsets(2),
        ];
    }

    /// <summary>Sums a batch's means, their curvatures times z z', and their derivatives in each predictor times its columns.</summary>
    private void Add(Workspace device, int index, Batch batch, PredictorShape[] predictors, double[] coefficients, Span<double> sums)
    {
        // Work memory holds the table of columns, their coefficients, the covariance, the row planes and the sums.
        BatchLayout layout = batch.Layout;
        int r = shape.Random.Length, described = Columns.Entries * coefficients.Length;
        double[] table = [.. new double[described], .. coefficients, .. summed.Effects.Covariance.SelectMany(row => row)];
        layout.Describe([.. predictors.SelectMany(predictor => predictor.Columns.Concat(predictor.Offsets))], table);
        var columns = new Columns(0, coefficients.Length);
        long rows = BatchLayout.Pad(table.Length, layout.TileWidth), output = rows + MeanPlanes.Count * layout.Slots;
        var planes = new MeanPlanes(layout.Weight, columns.Slice(1, r), described + coefficients.Length, rows, layout.Slots);
        device.BindPlanes(index, batch, output, sums.Length);
        device.WriteTable(0, table);

        long[] values = [planes.Eta, planes.LogDispersion, planes.LogOdds];
        int[] first = new int[predictors.Length + 1];
        for (int k = 0; k < predictors.Length; k++)
        {
            first[k + 1] = first[k] + predictors[k].Columns.Length + predictors[k].Offsets.Length;
            device.OverSegments(new LinearPredictor(columns.Slice(first[k], first[k + 1] - first[k]), described + first[k], values[k]));
        }

        kernels.Average(device, planes);
        long step = device.PlaneStep(layout);
        device.OverSegments(new ColumnSums(columns.Slice(0, 1), planes.Mean, output));
        device.OverSegments(new CrossProducts(planes.Z, planes.Z, planes.Curvature, output + step));
        long[] slopes = [planes.Slope, planes.ByLogDispersion, planes.ByLogOdds];
        for (int k = 0, plane = 1 + r * r; k < predictors.Length; plane += predictors[k++].Columns.Length)
            device.OverSegments(new ColumnSums(columns.Slice(first[k], predictors[k].Columns.Length), slopes[k], output + plane * step));
        device.Total(output, sums);
    }
}
