using System.Runtime.InteropServices;
using GpuGlmm.Cli;
using GpuGlmm.Cli.Serving;
using GpuGlmm.Tables;

// Open MPI gives each rank a pseudo-terminal, to which the runtime would write escape codes that end up in the redirected result.
bool launched = args.Contains(ScaleFlags.Mpi);
if (launched)
    Environment.SetEnvironmentVariable("TERM", "dumb");
if (launched || Console.IsOutputRedirected)
    Console.SetOut(StandardStreams.Output());
if (launched || Console.IsErrorRedirected)
    Console.SetError(StandardStreams.Error());

if (!OperatingSystem.IsWindows())
    Posix.IgnoreFileSizeSignal();

// A batch system's time limit, or kill, leaves no half-written file behind.
using var termination = PosixSignalRegistration.Create(PosixSignal.SIGTERM, _ => AtomicFile.DeleteUnfinished());
if (args is [Server.Command])
{
    // Ctrl-C is meant for the parent, which then cancels the command that is running.
    Console.CancelKeyPress += (_, press) => press.Cancel = true;
    return new Server(new StreamReader(Console.OpenStandardInput()), Console.Out).Run();
}

using var interrupt = new CancellationTokenSource();
Console.CancelKeyPress += (_, press) =>
{
    // The first Ctrl-C lets the work stop and tidy up. A second one ends the process.
    press.Cancel = !interrupt.IsCancellationRequested;
    if (!press.Cancel)
        AtomicFile.DeleteUnfinished();
    interrupt.Cancel();
};

// A program that reads standard error through a pipe may want to pass the progress on to its user.
bool watched = !Console.IsErrorRedirected || Environment.GetEnvironmentVariable("GPUGLMM_PROGRESS") == "1";
return Tool.Run(args, new Terminal(Console.Out, Console.Error, watched, interrupt.Token));
