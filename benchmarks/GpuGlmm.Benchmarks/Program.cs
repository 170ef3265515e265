using System.CommandLine;
using GpuGlmm;
using GpuGlmm.Benchmarks;

var root = new RootCommand("GpuGlmm's benchmarks and simulation studies. Each prints Markdown.")
{
    new PeersCommand(),
    new TargetsCommand(),
    new ScalingCommand(),
    new CardsCommand(),
    new KernelsCommand(),
    new ScaleCommand(),
    new PriorStudyCommand(),
    new EivStudyCommand(),
    new CoverageCommand(),
    new ErrorStudyCommand(),
};
try
{
    return root.Parse(args).Invoke(new InvocationConfiguration { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null });
}
catch (GlmmException error)
{
    Console.Error.WriteLine($"error: {error.Message}");
    return 2;
}
