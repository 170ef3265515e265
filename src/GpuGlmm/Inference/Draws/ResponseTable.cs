using GpuGlmm.Design;
using GpuGlmm.Tables;

namespace GpuGlmm.Inference;

/// <summary>New responses for a user's table, one frame at a time, in the columns <c>sim_1</c>, <c>sim_2</c> and so on.</summary>
internal sealed class ResponseTable
{
    /// <summary>How many draws a frame may hold, which is 128 MB of them.</summary>
    private const int MostCells = 1 << 24;

    private readonly GlmmFit fit;
    private readonly DrawOptions options;
    private readonly DesignSpec spec;
    private readonly DesignParts parts;
    private readonly UnitFinder[]? finders;
    private long skipped;

    public ResponseTable(GlmmFit fit, DrawOptions options)
    {
        DrawOptions.CheckCount(options.Count);
        (this.fit, this.options, spec) = (fit, options, fit.Model.Spec.WithoutWeights());

        // New data may have new units, so they do not take the fit's numbering of the crossed ones.
        spec = spec with { Levels = Array.ConvertAll(spec.Levels, level => level with { Labels = null }) };

        // The trials are read with the response, so only a model with trials needs one.
        bool trials = spec.Response.WeightsAreTrials || ResponseReader.IsPair(spec.Parse().Response);
        parts = trials ? DesignParts.All : DesignParts.Groups;
        finders = options.Conditional ? [.. spec.Levels.Select((level, l) => new UnitFinder(level, fit.RequirePosteriors()[l]))] : null;
    }

    public IReadOnlyList<ColumnRequest> Requests => spec.Requests(parts);

    public int BlockRows => Math.Min(Predictor.BlockRows, MostCells / options.Count);

    public NumericColumn[] Draw(Frame frame, CancellationToken cancellation)
    {
        ModelDesign design = spec.Apply(frame, parts, cancellation);
        skipped += frame.RowCount - design.Rows.Count;
        var sampler = new ResponseSampler(fit, design, finders is null ? null : Array.ConvertAll(finders, finder => finder.Find(frame)));
        var columns = new NumericColumn[options.Count];
        for (int r = 0; r < columns.Length; r++)
        {
            cancellation.ThrowIfCancellationRequested();
            double[] drawn = sampler.Draw(options.Seed, r, frame.FirstRow), values = new double[frame.RowCount];
            Array.Fill(values, double.NaN);
            for (int i = 0; i < drawn.Length; i++)
            {
                int row = design.Selection.InputRow(i);
                values[row] = double.IsFinite(drawn[i]) ? drawn[i] / (spec.Response.WeightsAreTrials ? design.Rows.Trials![i] : 1)
                    : throw new GlmmException($"The model's mean is out of range in {frame.Locate(row)}, so no response can be drawn.");
            }

            columns[r] = new NumericColumn(FormattableString.Invariant($"sim_{r + 1}"), values);
        }

        return columns;
    }

    /// <summary>A column with the labels of the categories in place of their positions, if the response has labels.</summary>
    public Column Labelled(NumericColumn column) => spec.Response.Categories is not { } labels ? column
        : new TextColumn(column.Name, Array.ConvertAll(column.Values, y => double.IsNaN(y) ? TextColumn.Missing : (int)y), labels);

    public IEnumerable<FitWarning> Warnings()
    {
        if (!fit.Converged)
            yield return new FitWarning("convergence", "The fit did not converge, so these are draws from its last estimates.");
        if (skipped > 0)
        {
            yield return new FitWarning("missing", FormattableString.Invariant(
                $"A predictor, a group or the trials are missing in {skipped:N0} of the rows, so there the draws are missing too."));
        }
    }
}
