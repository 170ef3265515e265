using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Devices;
using GpuGlmm.Formulas;
using GpuGlmm.Tables;

namespace GpuGlmm.Inference;

/// <summary>Chooses and weights the rows that margins are averaged over.</summary>
internal static class AverageMargins
{
    /// <summary>Over every row of a table that has the predictors, a block at a time.</summary>
    public static MarginTable Of(GlmmFit fit, Table data, MarginOptions options, CancellationToken cancellation)
    {
        double level = fit.Coverage(options.ConfidenceLevel);
        var plan = MarginPlan.Of(fit, options);
        DesignSpec spec = fit.Model.Spec;
        string[] absent = [.. WeightColumns(spec).Except(data.ColumnNames)], columns = absent.Length == 0 ? WeightColumns(spec) : [];
        IEnumerable<ColumnRequest> others = columns.Concat(plan.FurtherColumns).Select(column => new ColumnRequest(column));
        TableScan scan = fit.AsFitted(data).Scan([.. spec.Requests(DesignParts.Predictors).Union(others)], 0, cancellation);
        List<FitWarning> warnings = [];
        Func<Workload, Executor>? open = Opener(fit, options.Device, warnings, cancellation);
        MarginSums sums = scan.Stream(Predictor.BlockRows).Select(frame => plan.Sum(
            frame, Weights(frame, spec.Apply(frame, DesignParts.Predictors, cancellation).Selection, columns), 0, cancellation, open))
            .Aggregate((a, b) => a.Merge(b));
        if (sums.Rows == 0)
            throw new GlmmException("No row of the data has all the predictors, so there is nothing to average over.");

        warnings.AddRange([.. scan.Warnings, .. fit.Doubts()]);
        if (sums.Rows < scan.RowCount)
        {
            warnings.Add(new FitWarning("missing", FormattableString.Invariant(
                $"{scan.RowCount - sums.Rows:N0} of the rows lack a predictor or have no weight, and are left out of the averages.")));
        }

        if (absent.Length > 0)
            warnings.Add(new FitWarning("weights", $"The data lack the fit's weights {Factors.List(absent)}, so all rows count equally."));
        if (options is { Effects.Count: 0, At.Count: 0, Scenarios: null })
        {
            warnings.AddRange(MarginColumn.All(spec).Where(column => column.Steps is not null).Select(column => new FitWarning(
                "steps", $"{column.Name} has no derivative, because of {column.Steps}. Compare its values with {OptionName.At}.")));
        }

        return plan.Finish(sums, level) with { Warnings = warnings.AsReadOnly() };
    }

    /// <summary>Each row's weight in a frame of the fit's own data: the product of its weights at all levels, as they were given.</summary>
    public static double[] Weights(Frame frame, ModelDesign fitted) => Weights(frame, fitted.Selection, WeightColumns(fitted.Spec));

    /// <summary>Opens the named devices, which are found and checked at the first sweep. It is null for the CPU.</summary>
    private static Func<Workload, Executor>? Opener(GlmmFit fit, string device, List<FitWarning> warnings, CancellationToken cancellation)
    {
        if (DeviceName.ParseList(device) is [{ Kind: CpuBackend.Name or DeviceName.Auto }])
            return null;
        DeviceSelection? chosen = null;
        return work =>
        {
            var options = new FitOptions { Device = device };
            chosen ??= DeviceSelection.Choose(WorkSize.Of(work), fit.Family.Model, options, warnings, cancellation);
            return chosen.Open(work, warnings, cancellation);
        };
    }

    private static string[] WeightColumns(DesignSpec spec) =>
        [.. spec.Levels.Select(level => level.Weights).Append(spec.Response.WeightsAreTrials ? null
            : spec.Response.Weights).OfType<string>()];

    private static double[] Weights(Frame frame, RowSelection kept, string[] columns)
    {
        double[] weights = new double[frame.RowCount];
        for (int i = 0; i < kept.Count; i++)
            weights[kept.InputRow(i)] = 1;
        foreach (string column in columns)
        {
            double[] values = new ColumnSource(frame).Numbers(column);
            for (int row = 0; row < values.Length; row++)
            {
                weights[row] *= weights[row] == 0 || double.IsNaN(values[row]) ? 0
                    : values[row] is >= 0 and < double.PositiveInfinity ? values[row]
                    : throw new GlmmException(
                        $"{column} is {NumberLiteral.Spell(values[row])} in {frame.Locate(row)}, which is no weight.");
            }
        }

        return weights;
    }
}
