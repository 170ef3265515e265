using System.CommandLine;

namespace GpuGlmm.Cli;

/// <summary>The flags that say what to fit and how.</summary>
internal sealed class FitFlags(Command command, Terminal terminal)
{
    private readonly FamilyFlags family = new(command);
    private readonly Option<string> quadrature = command.Value("--quadrature", "KIND", "adaptive (default) or ordinary.");
    private readonly Option<string[]> points =
        command.Values("--points", "N|GROUP=N", "auto (default), a number (1 is Laplace), or per level: person=15,district=5.");
    private readonly Option<string> optimizer =
        command.Value("--optimizer", "NAME", "auto (default: EM, then Newton steps), em or newton.");
    private readonly Option<string> maxIterations = command.Value("--max-iterations", "N", "Default: 500, or 5000 with --optimizer em.");
    private readonly Option<string> warmStart = command.Value("--warm-start", "MODEL", "Start from a saved fit of the same model.");
    private readonly Option<bool> reml = command.Switch("--reml", "Fit a gaussian model by restricted maximum likelihood.");
    private readonly PriorFlags prior = new(command);
    private readonly Option<string> weights = command.Value("--weights", "COLUMN", "Frequency weights of the rows.");
    private readonly Option<string> samplingWeights = command.Value("--sampling-weights", "COLUMN", "Survey weights of the rows.");
    private readonly Option<string[]> levelWeights =
        command.Values("--level-weights", "GROUP=COLUMN", "Survey weights of a level's units.");
    private readonly Option<string> scaling =
        command.Value("--scale-weights", "METHOD", "Scale survey weights within each parent unit: none (default), size or effective.");
    private readonly Option<string> strata = command.Value("--strata", "COLUMN", "The strata that the outermost units were sampled from.");
    private readonly Option<bool> robust =
        command.Switch("--robust", "Cluster-robust standard errors. They are the default for surveys.");
    private readonly Option<string[]> classes = command.Values("--classes", "GROUP=K", "Latent classes: person=4, or person=2-6.");
    private readonly Option<string> starts =
        command.Value("--starts", "N", "Starts of the search for classes. Default: 20, and more while they disagree.");
    private readonly Option<string> seed =
        command.Value("--seed", "N", "The seed of those starts, a bootstrap and crossed draws. Default: 1.");
    private readonly Option<string> device =
        command.Value("--device", "NAME", "auto (default), cpu, cuda[:N], opencl[:N] or ilgpu-cpu; several with commas.");
    private readonly Option<string> threads = command.Value("--threads", "N", "CPU threads. Default: one for each core.");
    private readonly Option<string> precision =
        command.Value("--precision", "KIND", "double (default), or mixed for GPUs with slow doubles.");

    public Family Family(ParseResult parsed) => family.Family(parsed);

    public FitOptions Options(ParseResult parsed)
    {
        string[] pointItems = parsed.Items(points);
        string[] common = Array.FindAll(pointItems, item => !item.Contains('=', StringComparison.Ordinal));
        if (common.Length > 1)
            throw new GlmmException($"{points.Name} takes one number for all levels, or names: person=15,district=5.");
        return new FitOptions
        {
            ZeroInflation = family.ZeroInflation(parsed),
            Hurdle = family.Hurdle(parsed),
            DispersionFormula = family.DispersionFormula(parsed),
            Quadrature = (QuadratureKind)parsed.Choice(quadrature, "adaptive", "ordinary"),
            Points = common is [not "auto" and string count] ? Flags.Whole(points, count) : null,
            LevelPoints = Flags.Pairs(
                points, Array.FindAll(pointItems, item => Array.IndexOf(common, item) < 0), text => Flags.Whole(points, text)),
            Optimizer = (Optimizer)parsed.Choice(optimizer, "auto", "em", "newton"),
            MaxIterations = parsed.Whole(maxIterations),
            WarmStart = parsed.GetValue(warmStart) is { } saved ? terminal.LoadFit(saved) : null,
            Reml = parsed.GetValue(reml),
            Prior = prior.Prior(parsed),
            Weights = parsed.GetValue(weights),
            SamplingWeights = parsed.GetValue(samplingWeights),
            WeightScaling = (WeightScaling)parsed.Choice(scaling, "none", "size", "effective"),
            Strata = parsed.GetValue(strata),
            LevelWeights = Flags.Pairs(levelWeights, parsed.Items(levelWeights), column => column),
            Robust = parsed.GetValue(robust) ? true : null,
            Classes = Flags.Pairs(classes, parsed.Items(classes), ClassCount.Parse),
            StatedStarts = parsed.Whole(starts),
            Seed = parsed.Whole(seed) ?? new FitOptions().Seed,
            Device = parsed.GetValue(device) ?? "auto",
            Threads = parsed.Whole(threads),
            Precision = (Precision)parsed.Choice(precision, "double", "mixed"),
        };
    }
}
