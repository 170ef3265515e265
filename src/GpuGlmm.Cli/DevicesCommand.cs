using System.CommandLine;

namespace GpuGlmm.Cli;

/// <summary><c>gpuglmm devices</c>.</summary>
internal sealed class DevicesCommand : Command
{
    public DevicesCommand(Terminal terminal) : base("devices", "List the devices, and why any of them cannot be used.")
    {
        Option<bool> check = this.Switch("--check", "Compare each device's results and speed with the CPU's.");
        Option<string> device = this.Value("--device", "NAME", "Check these devices only; several with commas.");
        Option<string> dump = this.Value("--dump-kernels", "FOLDER", "Write every kernel as PTX and as OpenCL C. No card is needed.");
        SetAction(parsed =>
        {
            bool checks = parsed.GetValue(check) || parsed.GetValue(device) is not null;
            if (parsed.GetValue(dump) is { } folder)
            {
                int count = DeviceReport.DumpKernels(folder, new Steps(terminal, "writing"), terminal.Cancellation);
                terminal.Out.WriteLine($"Wrote {count} kernels, each as a .ptx and a .cl file.");
                if (!checks)
                    return ExitCode.Success;
            }

            DeviceReport report = checks
                ? DeviceReport.Check(parsed.GetValue(device), new Steps(terminal, "checking"), terminal.Cancellation)
                : DeviceReport.List();
            terminal.Out.Write(report.ToString());
            return report.Passed ? ExitCode.Success : ExitCode.CheckFailed;
        });
    }

    private sealed class Steps(Terminal terminal, string verb) : IProgress<string>
    {
        public void Report(string value)
        {
            if (terminal.Interactive)
                terminal.Error.WriteLine($"{verb} {value}");
        }
    }
}
