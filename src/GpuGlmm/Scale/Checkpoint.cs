using System.Diagnostics;
using GpuGlmm.Estimation;
using GpuGlmm.Fitting;
using GpuGlmm.Formulas;

namespace GpuGlmm.Scale;

/// <summary>
/// Keeps a fit's searches in a file as they advance, and starts them from where that file left them. Rank 0 alone touches it.
/// </summary>
internal sealed class Checkpoint(string path, bool writes, Dictionary<string, string> model, CheckpointFile? file) : IDisposable
{
    /// <summary>The stage that is reported, once, when a fit takes up an earlier one.</summary>
    public const string Resumed = "Resumed";

    /// <summary>Steps go unsaved for this many times as long as a save takes, so that quick steps don't wait on the disk.</summary>
    private const int WorkPerSave = 20;

    private long due;
    private bool unsaved;
    private GlmmException? failure;

    /// <summary>Reads the file, and refuses another model's before any data is read.</summary>
    public static Checkpoint Load(string path, Formula formula, Family family, FitOptions options)
    {
        (Ranks ranks, Dictionary<string, string> model) = (Ranks.For(options), FitIdentity.Settings(formula, family, options));
        CheckpointFile? file = ranks.Broadcast(ranks.Rank == 0 ? CheckpointFile.Load(path) : null);
        if (file?.Fit.Model is not { } saved || FitIdentity.Difference(saved, model) is not { } name)
            return new Checkpoint(path, ranks.Rank == 0, model, file);
        (string there, string here) = (saved.GetValueOrDefault(name, "not set"), model.GetValueOrDefault(name, "not set"));
        throw CheckpointFile.Refusal(path, $"another model ({name}: {there} there, {here} here)");
    }

    /// <summary>Refuses the checkpoint of other rows, or else gives its searches to go on with.</summary>
    public SearchLog Open(IFitRows rows, IProgress<FitProgress>? progress)
    {
        var identity = FitIdentity.Of(rows, model);
        if (file?.Fit.DataDifference(identity) is { } difference)
            throw CheckpointFile.Refusal(path, $"other data ({difference})");
        if (file is null)
        {
            file = new CheckpointFile(identity, []);
            if (writes)
                file.Save(path);
        }

        if (file.Searches.Values.LastOrDefault() is { } last)
            progress?.Report(new FitProgress(0, Resumed, last.Points, last.Objective));
        return new SearchLog(file.Searches, Advanced);
    }

    /// <summary>Saves the last step, and warns if the file could not be brought up to date.</summary>
    public FitWarning[] Finish()
    {
        Dispose();
        return failure is null ? [] : [new FitWarning("checkpoint", $"{failure.Message} The checkpoint holds an earlier step.")];
    }

    /// <summary>Saves what is unsaved, also when the fit was cancelled.</summary>
    public void Dispose()
    {
        if (unsaved)
            Save();
    }

    private void Advanced()
    {
        long start = Stopwatch.GetTimestamp();
        if (!writes || (unsaved = start < due))
            return;
        Save();
        due = start + WorkPerSave * (Stopwatch.GetTimestamp() - start);
    }

    /// <summary>A disk that fills must not cost the fit itself, so a failure waits for <see cref="Finish"/>.</summary>
    private void Save()
    {
        (unsaved, failure) = (false, null);
        try
        {
            file!.Save(path);
        }
        catch (GlmmException error)
        {
            failure = error;
        }
    }
}
