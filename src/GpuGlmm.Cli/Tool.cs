using System.CommandLine;
using GpuGlmm.Scale;
using GpuGlmm.Tables;

namespace GpuGlmm.Cli;

/// <summary>The list of commands, and the one place where errors become a message and an exit code.</summary>
internal static class Tool
{
    public static int Run(string[] args, Terminal terminal)
    {
        try
        {
            if (!args.Contains(ScaleFlags.Mpi))
                return Invoke(args, terminal);
            if (Mpi.Rank > 0)
                terminal = terminal with { Out = TextWriter.Null, Error = TextWriter.Null };
            return Ranks.World.Together(() => Invoke(args, terminal));
        }
        catch (Exception error) when (error is GlmmException or IOException or UnauthorizedAccessException)
        {
            terminal.Fail(error.Message);
            return ExitCode.BadInput;
        }
        catch (OutOfMemoryException)
        {
            terminal.Fail("There is not enough memory for this. Use fewer points or columns, or set or raise --memory.");
            return ExitCode.BadInput;
        }
        catch (OperationCanceledException) when (terminal.Cancellation.IsCancellationRequested)
        {
            terminal.Error.WriteLine("Interrupted.");
            return ExitCode.Interrupted;
        }
    }

    public static Command Root(Terminal terminal) =>
        new("gpuglmm", "Fits generalised linear mixed models to nested and crossed data, with the exact likelihood.")
        {
            new FitCommand(terminal),
            new SummaryCommand(terminal),
            new PredictCommand(terminal),
            new CompareCommand(terminal),
            new TestCommand(terminal),
            new MarginsCommand(terminal),
            new ReportCommand(terminal),
            new DrawCommand(terminal),
            new PosteriorCommand(terminal),
            new SimulateCommand(terminal),
            new EivCommand(terminal),
            new DevicesCommand(terminal),
            new System.CommandLine.Help.HelpOption { Action = new HelpWithExamples() },
            new VersionOption(),
        };

    private static int Invoke(string[] args, Terminal terminal)
    {
        Command root = Root(terminal);
        args = WithoutUnsetSwitches(root, args);
        ParseResult parsed = root.Parse(args.Length == 0 ? ["--help"] : args, new ParserConfiguration { ResponseFileTokenReplacer = null });
        if (parsed.Errors.Count > 0)
            throw new GlmmException(Explain(parsed, args, terminal));
        return parsed.Invoke(
            new InvocationConfiguration { Output = terminal.Out, Error = terminal.Error, EnableDefaultExceptionHandler = false });
    }

    /// <summary>--robust=false is the same as no flag. A program writes it to learn if the command has no such switch.</summary>
    private static string[] WithoutUnsetSwitches(Command root, string[] args)
    {
        Command? command = root.Subcommands.FirstOrDefault(known => known.Name == args.FirstOrDefault());
        IEnumerable<Option> switches = command?.Options.OfType<Option<bool>>() ?? [];
        return Array.FindAll(args, word => !switches.Any(flag => word == $"{flag.Name}=false"));
    }

    /// <summary>A misspelt word usually causes other errors, so it is the one to report.</summary>
    private static string Explain(ParseResult parsed, string[] args, Terminal terminal)
    {
        Command command = parsed.CommandResult.Command;
        string[] flags = [.. command.Options.SelectMany(option => option.Aliases.Append(option.Name))];
        if (command.Subcommands.Count > 0 && !args[0].StartsWith('-'))
            return $"There is no command '{args[0]}'.{Spelling.Suggestion(args[0], command.Subcommands.Select(known => known.Name))}";
        foreach (string word in args.Select(arg => arg.Split('=')[0]))
        {
            if (word.Length > 2 && word.StartsWith("--", StringComparison.Ordinal) && !flags.Contains(word))
                return terminal.NoSuchFlag(command.Name, word) + Spelling.Suggestion(word, flags);
        }

        return $"{parsed.Errors[0].Message} See '{(command.Subcommands.Count > 0 ? "" : "gpuglmm ")}{command.Name} --help'.";
    }
}
