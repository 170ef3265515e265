using System.Diagnostics;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.Scale;

/// <summary>The tool in processes of its own. MPI's stay on this machine, on loopback and shared memory.</summary>
internal static class ToolProcess
{
    public const string OpenMpi = "mpirun.openmpi", Mpich = "mpirun.mpich";

    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(4);

    public static string[] Tool { get; } = ["dotnet", Path.Combine(AppContext.BaseDirectory, "GpuGlmm.Cli.dll")];

    public static Process Start(string[] command) => Process.Start(new ProcessStartInfo(command[0], command[1..])
    {
        RedirectStandardInput = true,
        RedirectStandardOutput = true,
        RedirectStandardError = true,
        Environment = { ["TERM"] = "xterm", ["UCX_TLS"] = "self,sm" },
    });

    public static ToolRun Run(string[] command)
    {
        using Process process = Start(command);
        process.StandardInput.Close();
        (Task<string> output, Task<string> error) = (process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
        if (!process.WaitForExit(Patience))
        {
            process.Kill(entireProcessTree: true);
            Assert.Fail($"It hangs: {string.Join(' ', command)}");
        }

        return new ToolRun(process.ExitCode, output.Result, error.Result);
    }

    /// <summary>Runs a number of ranks with each set of arguments.</summary>
    public static ToolRun Launch(string launcher, int ranks, params string[][] arguments)
    {
        string[] local = launcher == Mpich
            ? ["-launcher", "fork", "-hosts", "127.0.0.1", "-iface", "lo"]
            : ["--allow-run-as-root", "--oversubscribe", "--mca", "pml", "ob1", "--mca", "btl", "self,vader",
                "--mca", "oob_tcp_if_include", "lo"];
        var programs = arguments.SelectMany(IEnumerable<string> (own) => [":", "-n", $"{ranks}", .. Tool, .. own, "--mpi"]).Skip(1);
        return Run([Require(launcher), .. local, .. programs]);
    }

    /// <summary>The path of a system program, without which the test is skipped, or fails in CI.</summary>
    public static string Require(string program)
    {
        string path = $"/usr/bin/{program}", reason = $"{path} is not installed (Debian: openmpi-bin, mpich, gcc, clang, time).";
        Assert.False(!File.Exists(path) && Environment.GetEnvironmentVariable("CI") is not null, reason);
        Skip.IfNot(File.Exists(path), reason);
        return path;
    }
}
