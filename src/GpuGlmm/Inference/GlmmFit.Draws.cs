using GpuGlmm.Design;
using GpuGlmm.Inference;
using GpuGlmm.Tables;

namespace GpuGlmm;

// Random draws from a fit.
public sealed partial record GlmmFit
{
    /// <summary>
    /// Draws new responses for the rows of a table, in the columns <c>sim_1</c>, <c>sim_2</c> and so on. A response of the form
    /// <c>cbind(yes, no)</c> is drawn as its successes, and a category as its position among the categories, from zero.
    /// </summary>
    /// <exception cref="GlmmException">The table lacks a predictor, a group or the trials.</exception>
    public Predictions DrawResponses(Table data, DrawOptions? options = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(data);
        var responses = new ResponseTable(this, options ?? new DrawOptions());
        Frame frame = AsFitted(data).Load(responses.Requests, cancellation: cancellation);
        return new Predictions(responses.Draw(frame, cancellation), [.. frame.Warnings, .. responses.Warnings()]);
    }

    /// <summary>The same as <see cref="DrawResponses"/>, written a block of rows at a time, with categories as their labels.</summary>
    /// <param name="data">The rows.</param>
    /// <param name="path">The file, which is written atomically; or "-" for standard output.</param>
    /// <param name="options">How to draw.</param>
    /// <param name="keep">Columns of the data to copy, ahead of the draws.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <returns>Notes on incomplete rows.</returns>
    public IReadOnlyList<FitWarning> WriteResponses(
        Table data, string path, DrawOptions? options = null, IReadOnlyList<string>? keep = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(data);
        var responses = new ResponseTable(this, options ?? new DrawOptions());
        IReadOnlyList<FitWarning> notes = RowByRow.Write(AsFitted(data), path, responses.Requests, keep, responses.BlockRows,
            frame => responses.Draw(frame, cancellation).Select(responses.Labelled), cancellation);
        return [.. notes, .. responses.Warnings()];
    }

    /// <summary>Draws plausible values of every unit's effects from their posterior.</summary>
    /// <param name="data">The rows that were fitted. If null, each posterior is taken as normal, as it is for a Gaussian model.</param>
    /// <param name="count">How many values for each effect.</param>
    /// <param name="seed">The same seed gives the same draws.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="GlmmException">The fit has no unit effects, or is of other rows.</exception>
    public PlausibleValues DrawEffects(Table? data, int count = 10, int seed = 1, CancellationToken cancellation = default) =>
        PlausibleValues.Draw(this, data, count, seed, cancellation);

    /// <summary>The rows of a table, which must be those that were fitted.</summary>
    internal ModelDesign OwnRows(Table data, string name, CancellationToken cancellation)
    {
        ModelDesign design = Model.Spec.Apply(AsFitted(data), DesignParts.All, cancellation);
        string? difference =
            design.Rows.Count != Observations ? "the number of usable rows" : Fingerprint?.Difference(RowFingerprint.Of(design));
        return difference is null ? design
            : throw new GlmmException($"These are not the data that {name} was fitted to: they differ in {difference}.");
    }
}
