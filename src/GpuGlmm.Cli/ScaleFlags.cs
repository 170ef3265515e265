using System.CommandLine;
using GpuGlmm.Scale;

namespace GpuGlmm.Cli;

/// <summary>The flags of <c>fit</c> for data larger than memory, for several machines and for long runs.</summary>
internal sealed class ScaleFlags(Command command, Argument<string> data)
{
    public const string Mpi = "--mpi";

    private readonly Option<string> memory =
        command.Value("--memory", "SIZE", "Bound the process, as in 2GB. Rows that don't fit go to disk.");
    private readonly Option<string> scratch = command.Value("--scratch", "FOLDER", "Where those rows go. Default: the temporary folder.");
    private readonly Option<bool> mpi = command.Switch(Mpi, "Share the clusters among the ranks that mpirun or srun started.");
    private readonly Option<string> checkpoint = command.Value("--checkpoint", "FILE", "Keep the search's state here, and resume from it.");

    public void CheckFiles(CommandFiles files) => files.Writes(checkpoint);

    public FitOptions Extend(ParseResult parsed, FitOptions options)
    {
        if (parsed.GetValue(mpi) && parsed.GetValue(data) is "-" && GpuGlmm.Mpi.Size > 1)
            throw new GlmmException($"With {Mpi} every rank reads the data, so it must be in files and not on standard input.");
        return options with
        {
            Memory = parsed.GetValue(memory) is { } size ? ByteSize.Parse(size) : null,
            ScratchFolder = parsed.GetValue(scratch),
            Mpi = parsed.GetValue(mpi),
            Checkpoint = parsed.GetValue(checkpoint),
        };
    }
}
