using System.Globalization;
using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;
using GpuGlmm.Tables;

namespace GpuGlmm.Inference;

/// <summary>Predicts for a table, one frame at a time, and counts what the user should be told.</summary>
internal sealed class Predictor
{
    /// <summary>Enough rows to amortise the work of a block, and few enough to take only megabytes.</summary>
    public const int BlockRows = 1 << 16;

    private readonly GlmmFit fit;
    private readonly PredictOptions options;
    private readonly DesignSpec spec;
    private readonly FamilyModel family;
    private readonly LinearRow row;
    private readonly RowMeans means;
    private readonly UnitFinder[] finders;
    private readonly string[] titles, absent;
    private readonly long[] newRows;
    private readonly double z;
    private long incomplete;

    public Predictor(GlmmFit fit, PredictOptions options, IReadOnlyList<string> available)
    {
        (this.fit, this.options, family) = (fit, options, fit.Family.Model);
        z = ChiSquare.NormalBound(FitOptions.CheckLevel(options.ConfidenceLevel ?? fit.ConfidenceLevel));

        // Weights play no part in a prediction or a residual, so new data need not have them.
        spec = fit.Model.Spec.WithoutWeights();
        LevelSpec[] used = options.Kind == PredictionKind.Conditional ? spec.Levels : [];
        finders = [.. used.Select((level, l) => new UnitFinder(level, fit.RequirePosteriors()[l]))];
        newRows = new long[finders.Length];
        row = new LinearRow(fit.Model, fit.Posteriors);
        means = new RowMeans(family, fit.Model, row);
        if (Ordered && options is { LinkScale: true, Kind: PredictionKind.Marginal })
            throw new GlmmException("Ordered categories have no population-averaged linear predictor. Ask for their probabilities.");

        string[] groups = [.. used.SelectMany(level => level.Columns).Distinct()];
        absent = [.. groups.Except(available)];
        Requests = [.. spec.Requests(options.Residuals ? DesignParts.Response : DesignParts.Predictors)
            .Union(groups.Except(absent).Select(column => new ColumnRequest(column, ColumnRole.Labels)))];
        IEnumerable<string> figures = ByCategory
            ? spec.Response.Categories!.SelectMany(category => new[] { "prob." + category, "se." + category })
            : ["prediction", "se", "lower", "upper"];
        string[] residuals = !options.Residuals ? [] : Ordered ? ["residual"] : ["residual", "pearson", "deviance"];
        figures = spec.Zero is null ? figures : figures.Append("zero");
        figures = spec.Dispersion is null ? figures : figures.Append("dispersion");
        titles = [.. figures, .. finders.Length > 0 ? ["new"] : Array.Empty<string>(), .. residuals];
    }

    /// <summary>The columns that each frame must hold.</summary>
    public IReadOnlyList<ColumnRequest> Requests { get; }

    private bool Ordered => means.Thresholds.Length > 0;

    private bool ByCategory => Ordered && !options.LinkScale;

    private bool Averaged => options.Kind == PredictionKind.Marginal;

    public NumericColumn[] Predict(Frame frame, CancellationToken cancellation)
    {
        ModelDesign design = spec.Apply(frame, DesignParts.Predictors, cancellation);
        ModelDesign? observed = options.Residuals ? spec.Apply(frame, DesignParts.Response, cancellation) : null;
        incomplete += design.Selection.Incomplete;
        int[][] found = Array.ConvertAll(finders, finder => finder.Find(frame));
        NumericColumn[] columns =
            Array.ConvertAll(titles, title => new NumericColumn(title, [.. Enumerable.Repeat(double.NaN, frame.RowCount)]));
        int[] units = new int[finders.Length];
        var cells = new List<double>();
        for (int kept = 0, seen = 0; kept < design.Rows.Count; kept++)
        {
            cancellation.ThrowIfCancellationRequested();
            int input = design.Selection.InputRow(kept);
            for (int l = 0; l < units.Length; l++)
                newRows[l] += (units[l] = found[l][input]) == UnitFinder.New ? 1 : 0;
            row.Load(design.Rows, kept);
            if (!Averaged)
                row.AddMeans();
            row.AddUnits(units);

            cells.Clear();
            double mean = ByCategory ? AddProbabilities(cells) : AddMean(cells);
            if (spec.Zero is not null)
                cells.Add(means.Distribution.Zero);
            if (spec.Dispersion is not null)
                cells.Add(means.Distribution.Dispersion);
            if (units.Length > 0)
                cells.Add(units.AsSpan().Count(UnitFinder.New));
            if (seen < observed?.Rows.Count && observed.Selection.InputRow(seen) == input)
                AddResiduals(cells, observed.Rows, seen++, mean);
            for (int c = 0; c < cells.Count; c++)
                columns[c].Values[input] = cells[c];
        }

        return columns;
    }

    /// <summary>What was met in the frames so far.</summary>
    public FitWarning[] Warnings()
    {
        static string Rows(long count) => count.ToString("N0", CultureInfo.InvariantCulture) + (count == 1 ? " row" : " rows");
        var warnings = new List<FitWarning>();
        if (!fit.Converged)
            warnings.Add(new FitWarning("convergence", "The fit did not converge, so these are not predictions to report."));
        if (newRows.Any(count => count > 0))
        {
            var counts =
                spec.Levels.Zip(newRows).Where(level => level.Second > 0).Select(level => $"{level.First.Group} in {Rows(level.Second)}");
            warnings.Add(new FitWarning("new-groups", (absent.Length > 0 ? $"The data has no column {string.Join(" or ", absent)}. " : "")
                + $"The unit is not one of the fit's for {string.Join(" and ", counts)}. Such a unit gets its level's mean, and its "
                + "variance is part of the standard error."));
        }

        if (incomplete > 0)
            warnings.Add(
                new FitWarning("missing", $"A predictor is missing in {Rows(incomplete)}, so there the prediction is missing too."));
        return [.. warnings];
    }

    private double AddProbabilities(List<double> cells)
    {
        Predicted below = means.At(-1, Averaged);
        for (int category = 0; category <= means.Thresholds.Length; category++)
        {
            Predicted upTo = means.At(category, Averaged), own = upTo.Minus(below);
            cells.AddRange(Math.Max(own.Value, 0), means.StandardError(own));
            below = upTo;
        }

        return double.NaN;
    }

    /// <summary>The interval is symmetric on the scale of the link. A row's own η there is the family's, whatever the zeros.</summary>
    private double AddMean(List<double> cells)
    {
        double eta = row.Eta, se, mean, slope;
        if (Averaged || (spec.Zero is not null && !options.LinkScale))
        {
            Predicted average = means.At(0, Averaged);
            (mean, eta) = (average.Value, family.LinkOf(average.Value));
            slope = Math.Abs(family.MeanOver(eta, 0).Slope);
            se = slope > 0 ? means.StandardError(average) / slope : 0;
        }
        else
        {
            // The user's thresholds differ from the internal ones by a shift, which the user's η shares.
            double[] gradient = row.Gradient;
            if (spec.ThresholdShift is { } shift)
                (eta, gradient) =
                    (eta + Dense.Dot(shift, fit.Model.Estimates), Dense.Add(gradient, [.. shift, .. new double[gradient.Length]]));
            se = means.StandardError(new Predicted(eta, gradient, 1));
            Average<double> average = means.Distribution.MeanOver(eta, 0);
            (mean, slope) = (average.Mean, average.Slope);
        }

        double down = family.MeanOf(eta - z * se), up = family.MeanOf(eta + z * se);
        if (options.LinkScale)
            cells.AddRange(eta, se, eta - z * se, eta + z * se);
        else
            cells.AddRange(mean, se * Math.Abs(slope), Math.Min(down, up), Math.Max(down, up));
        return mean;
    }

    private void AddResiduals(List<double> cells, ModelRows rows, int index, double mean)
    {
        double y = rows.Response[index], trials = rows.Trials?[index] ?? 1;
        if (Ordered)
        {
            cells.Add(Residuals.Ordered(means.At((int)y - 1, Averaged).Value, means.At((int)y, Averaged).Value));
            return;
        }

        RowDistribution response = means.Distribution;
        cells.AddRange(y - mean, Residuals.Pearson(response, y, row.Eta, mean, trials), Residuals.Deviance(response, y, mean, trials));
    }
}
