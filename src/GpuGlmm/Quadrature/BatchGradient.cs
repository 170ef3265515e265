using GpuGlmm.Backends;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Quadrature;

/// <summary>
/// A batch's gradient in <see cref="KernelModel"/>'s coordinates: the posterior mean of the complete-data score, and for adapted
/// nodes the effect of their movement.
/// See docs/methods.md, "The downward pass".
/// </summary>
internal sealed class BatchGradient(BatchContext context, UpwardDownward passes, UnitMatrix lambdaBar)
{
    /// <summary>Runs the downward pass, and leaves each segment's share of the coefficients' gradient in the context's output.</summary>
    public static BatchGradient Of(BatchContext context, JointMode? mode, UpwardDownward passes)
    {
        KernelModel model = context.Model;
        passes.Downward(scores: true);
        UnitMatrix effectsBar = context.FetchSums(context.Planes.Moments, model.Random, model.TotalDimensions + 1);
        UnitMatrix lambdaBar = context.Units[0].Product(effectsBar, passes.Nodes.Maps[0].T);
        if (mode is not null)
            NodeAdjoint.Add(context, mode, passes, effectsBar, lambdaBar);

        foreach (int k in model.LogPredictors)
            context.Device.OverSegments(new MultiplyRows(context.Planes.Rows.ScoresOf(k), context.Planes.Rows.ValuesOf(k)));
        for (int k = 0; k < model.Predictors.Length; k++)
        {
            long target = context.Plane(context.Output, model.Predictors[k].FirstCoefficient);
            context.Device.OverSegments(new ColumnSums(context.ColumnsOf(k), context.Planes.Rows.ScoresOf(k), target));
        }

        return new BatchGradient(context, passes, lambdaBar);
    }

    public void Total(Span<double> sums)
    {
        KernelModel model = context.Model;
        context.Device.Total(context.Output, sums[..model.LambdaStart]);
        context.Units[0].Total(lambdaBar, sums[model.LambdaStart..]);
        for (int l = 0; l < context.Units.Length; l++)
            context.Units[l].Total(context.Units[l].Copy(Means(l)), sums[(model.MeansStart + model.FirstDimension(l))..]);
    }

    /// <summary>The gradient of each outermost cluster's log-likelihood, before the cluster's own weight.</summary>
    public UnitMatrix ByCluster()
    {
        KernelModel model = context.Model;
        UnitSet[] units = context.Units;
        UnitMatrix scores = units[0].Zeros(model.Length, 1);
        scores[..model.LambdaStart, ..].Add(context.FetchSums(context.Output, model.LambdaStart, 1));
        scores[model.LambdaStart..model.MeansStart, ..].Add(lambdaBar.Flat);
        for (int l = 0; ; l++)
        {
            int first = model.MeansStart + model.FirstDimension(l);
            scores[first..(first + model.Dimensions[l]), ..].Add(Means(l));
            if (l + 1 == units.Length)
                return scores;
            UnitMatrix sums = units[l + 1].Zeros(model.Length, 1);
            units[l].AddToParent(scores, sums);
            scores = sums;
        }
    }

    private UnitMatrix Means(int level) => passes.Moments[level][..context.Model.Dimensions[level], ^1..];
}
