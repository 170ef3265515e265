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
        Option<bool> precompile = this.Switch("--precompile", "Compile the kernels for NVIDIA's cards into the cache. No card is needed.");
        Option<string[]> named = this.Values("--family", "NAME", "Check or precompile these families only; several with commas.");
        SetAction(parsed =>
        {
            string[] families = parsed.Items(named);
            string? folder = parsed.GetValue(dump);
            if (folder is not null)
            {
                int count = DeviceReport.DumpKernels(folder, new Steps(terminal, "writing"), terminal.Cancellation);
                terminal.Out.WriteLine($"Wrote {count} kernels, each as a .ptx and a .cl file.");
            }

            if (parsed.GetValue(precompile))
            {
                int count = DeviceReport.Precompile(families, new Steps(terminal, "compiling"), terminal.Cancellation);
                terminal.Out.WriteLine($"The cache has these {count} kernels.");
            }

            if (parsed.GetValue(check) || parsed.GetValue(device) is not null)
            {
                DeviceReport report = DeviceReport.Check(parsed.GetValue(device), families, terminal.Out, null, terminal.Cancellation);
                return report.Passed ? ExitCode.Success : ExitCode.CheckFailed;
            }

            if (folder is null && !parsed.GetValue(precompile))
                terminal.Out.Write(DeviceReport.List().ToString());
            return ExitCode.Success;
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
