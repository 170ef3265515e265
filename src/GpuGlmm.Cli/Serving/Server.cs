using System.Collections.Concurrent;
using GpuGlmm.Scale;
using GpuGlmm.Tables;

namespace GpuGlmm.Cli.Serving;

/// <summary>
/// <c>gpuglmm serve</c>: runs the commands of one R or Python process, one at a time, until its input ends. Compiled code and open
/// devices then last from one command to the next. The protocol is in docs/architecture.md.
/// </summary>
internal sealed class Server(TextReader input, TextWriter output)
{
    public const string Command = "serve";

    /// <summary>After this long without a request, free memory goes back to the system. A loop of fits never waits for that.</summary>
    private static readonly TimeSpan Idle = TimeSpan.FromSeconds(1);

    private readonly Replies replies = new(output);

    public int Run()
    {
        using var held = new HeldFiles();
        AtomicFile.ShortLived = held.Folder;
        using var requests = new BlockingCollection<(Request, CancellationToken)>();
        replies.Send(new { kind = "ready", folder = held.Folder });
        new Thread(() => Listen(requests)) { IsBackground = true }.Start();
        bool hasGarbage = false;
        while (!requests.IsCompleted)
        {
            if (requests.TryTake(out (Request Request, CancellationToken Cancellation) next, hasGarbage ? Idle : Timeout.InfiniteTimeSpan))
            {
                Answer(next.Request, held, next.Cancellation);
                hasGarbage = true;
            }
            else if (!requests.IsCompleted)
            {
                MemoryBudget.Shrink();
                hasGarbage = false;
            }
        }

        return ExitCode.Success;
    }

    /// <summary>Reads while a command runs, so that it can be cancelled. The input ends when the parent does, however that dies.</summary>
    private void Listen(BlockingCollection<(Request, CancellationToken)> requests)
    {
        var running = new CancellationTokenSource();
        while (input.ReadLine() is { } line && Request.Parse(line) is { } request)
        {
            if (request.Cancel)
                running.Cancel();
            if (request.Arguments is not null)
                running = new CancellationTokenSource();
            requests.Add((request, running.Token));
        }

        running.Cancel();
        requests.CompleteAdding();
    }

    private void Answer(Request request, HeldFiles held, CancellationToken cancellation)
    {
        foreach (string name in request.Release)
            held.Release(name);
        if (request.Arguments is null)
            return;

        // By this a package knows whether a process that has died ever began the command.
        replies.Send(new { kind = "begun" });
        using var printed = new StringWriter();
        var terminal = new ServedTerminal(request, held, replies, printed, cancellation);
        bool moves = Directory.Exists(request.Directory);
        if (moves)
            Environment.CurrentDirectory = request.Directory!;
        int status = Tool.Run(request.Arguments, terminal);

        // Windows could not remove a folder in which this process still stood.
        if (moves)
            Environment.CurrentDirectory = Path.GetTempPath();
        replies.Send(new { kind = "result", status, printed = printed.ToString(), columns = ResultTable.Unpack(held) });
    }
}
