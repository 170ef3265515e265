using System.CommandLine;
using GpuGlmm.Tables;
using GpuGlmm.Tables.Sources;

namespace GpuGlmm.Cli;

/// <summary>
/// The files of one run of a command, which names its inputs and then its outputs before it starts work. An output is refused if it
/// cannot be written, or if it is an input or another output under any name: files are told apart by identity, and not by path.
/// </summary>
internal sealed class CommandFiles(ParseResult parsed)
{
    private const int StandardInput = 0, StandardOutput = 1, StandardError = 2;

    /// <summary>Each file that is in use, by its identity, with the words for it in a message.</summary>
    private readonly Dictionary<string, string> inputs = [], outputs = [];

    /// <summary>Adds a table: a file, all the files of a folder or a glob, or "-" for standard input.</summary>
    public CommandFiles ReadsTable(string? path)
    {
        if (path is not "-")
            return path is null ? this : Reads(FileSet.Expand(path));
        if (IdentityOf(StandardInput) is { } identity)
            inputs[identity] = "the file on standard input";
        return this;
    }

    public CommandFiles Reads(params string[] paths)
    {
        foreach (string path in paths)
        {
            // An input that does not exist is reported by whatever reads it.
            if (File.Exists(path))
                inputs[FileStatus.IdentityOf(path)] = $"the input {SafeText.Quote(path)}";
        }

        return this;
    }

    /// <summary>Adds standard output, which the shell may have sent to a file.</summary>
    public CommandFiles Prints()
    {
        if (IdentityOf(StandardOutput) is not { } identity)
            return this;
        if (inputs.TryGetValue(identity, out string? input))
            throw new GlmmException($"Standard output goes to {input}, which it would overwrite or add to. Send it to another file.");
        outputs[identity] = "standard output";
        return this;
    }

    /// <summary>Adds the file that a flag names, if any, for a command that prints its result as well.</summary>
    public string? Writes(Option<string> flag)
    {
        if (parsed.GetValue(flag) is not { } path)
            return null;
        if (path == "-")
            throw new GlmmException($"{flag.Name} takes a file, since the result goes to standard output.");
        Destination destination = AtomicFile.CheckDestination(path);
        if (destination.Status.Kind == FileKind.Device)
            return path;
        string identity = destination.Identity;
        if (inputs.TryGetValue(identity, out string? input))
            throw new GlmmException($"{flag.Name} {SafeText.Quote(path)} would overwrite {input}. Name another file.");

        // What is written to /dev/stdout or /dev/stderr follows what is there, so nothing is lost.
        if (destination.Descriptor is StandardOutput or StandardError)
            return path;
        if ((outputs.GetValueOrDefault(identity) ?? (identity == IdentityOf(StandardError) ? "standard error" : null)) is { } other)
            throw new GlmmException($"{flag.Name} {SafeText.Quote(path)} is the same file as {other}, so one would overwrite the other.");
        outputs[identity] = $"{flag.Name} {SafeText.Quote(path)}";
        return path;
    }

    /// <summary>The same for a table, whose format its name decides.</summary>
    public string? WritesTable(Option<string> flag)
    {
        string? path = Writes(flag);
        if (path is not null)
            TableWriter.CheckFormat(path);
        return path;
    }

    /// <summary>Adds the only output of a command: the file that a flag names, or else standard output, which is given as "-".</summary>
    public string WritesOrPrints(Option<string> flag)
    {
        if (parsed.GetValue(flag) is not (null or "-"))
            return Writes(flag)!;
        Prints();
        return "-";
    }

    /// <summary>Null for a terminal or another device, which is not harmed by being both read and written.</summary>
    private static string? IdentityOf(int descriptor) =>
        FileStatus.OfDescriptor(descriptor) is { Kind: FileKind.Regular or FileKind.Pipe } status ? status.Identity : null;
}
