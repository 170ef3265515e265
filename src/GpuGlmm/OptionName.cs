using System.Text.RegularExpressions;

namespace GpuGlmm;

/// <summary>
/// An option, as an error or a warning refers to it: <c>$"Allow more iterations with {OptionName.MaxIterations}."</c>
/// The text then names the C# member, and <see cref="ForTool"/> turns that name into the tool's flag. A message therefore stays a plain
/// string, which can be joined to another, saved with a model or sent between ranks, and is worded only where it is shown.
/// </summary>
internal sealed class OptionName
{
    private static readonly List<OptionName> Known = [];

    public static readonly OptionName
        Delimiter = Add("ReadOptions.Delimiter", "--delimiter"),
        DecimalMark = Add("ReadOptions.DecimalMark", "--decimal"),
        Encoding = Add("ReadOptions.Encoding", "--encoding"),
        Sheet = Add("ReadOptions.Sheet", "--sheet"),
        SkipLines = Add("ReadOptions.SkipLines", "--skip"),
        MissingValues = Add("ReadOptions.MissingValues", "--na"),
        NoValueLabels = Add("ReadOptions.ValueLabels = false", "--no-value-labels"),
        ZeroInflation = Add("FitOptions.ZeroInflation", "--zero-inflation"),
        Hurdle = Add("FitOptions.Hurdle", "--hurdle"),
        DispersionFormula = Add("FitOptions.DispersionFormula", "--dispersion-formula"),
        Quadrature = Add("FitOptions.Quadrature", "--quadrature"),
        Points = Add("FitOptions.Points", "--points"),
        AutoPoints = Add("FitOptions.Points = null", "--points auto"),
        Reml = Add("FitOptions.Reml", "--reml"),
        Prior = Add("FitOptions.Prior", "--prior wishart"),
        PriorSd = Add("WishartPrior.Sds", "--prior-sd"),
        Optimizer = Add("FitOptions.Optimizer", "--optimizer"),
        MaxIterations = Add("FitOptions.MaxIterations", "--max-iterations"),
        Device = Add("FitOptions.Device", "--device"),
        Threads = Add("FitOptions.Threads", "--threads"),
        Weights = Add("FitOptions.Weights", "--weights"),
        LevelWeights = Add("FitOptions.LevelWeights", "--level-weights"),
        SamplingWeights = Add("FitOptions.SamplingWeights", "--sampling-weights"),
        WeightScaling = Add("FitOptions.WeightScaling", "--scale-weights"),
        Satterthwaite = Add("FitOptions.Satterthwaite", "--df satterthwaite"),
        Bootstrap = Add("IntervalMethod.Bootstrap", "--bootstrap"),
        WithDetails = Add("with FitOptions.Details", "with --icc or --save"),
        Robust = Add("FitOptions.Robust", "--robust"),
        Classes = Add("FitOptions.Classes", "--classes"),
        Starts = Add("FitOptions.Starts", "--starts"),
        Seed = Add("FitOptions.Seed", "--seed"),
        Memory = Add("FitOptions.Memory", "--memory"),
        Scratch = Add("FitOptions.ScratchFolder", "--scratch"),
        Mpi = Add("FitOptions.Mpi", "--mpi"),
        Checkpoint = Add("FitOptions.Checkpoint", "--checkpoint"),
        WithEffects = Add("with FitDetails.Effects", "without --no-effects"),
        WithoutEffects = Add("without FitDetails.Effects", "with --no-effects"),
        Residuals = Add("FitDetails.Residuals", "--report"),
        PointSweep = Add("FitDetails.PointSweep", "--report"),
        Save = Add("FitReports.Save", "'gpuglmm fit ... --save FILE'"),
        Margins = Add("GlmmFit.Margins", "'gpuglmm margins MODEL DATA --report FILE.html'"),
        At = Add("MarginOptions.At", "--at"),
        Trials = Add("SimulationOptions.Trials", "--trials"),
        Thresholds = Add("SimulationOptions.Thresholds", "--thresholds"),
        Factors = Add("SimulationOptions.Factors", "--factor"),
        Units = Add("SimulationOptions.Levels", "--units");

    private OptionName(string member, string flag) => (Member, Flag) = (member, flag);

    public static IReadOnlyList<OptionName> All => Known;

    /// <summary>What a C# caller reads.</summary>
    public string Member { get; }

    /// <summary>What a user of the tool reads.</summary>
    public string Flag { get; }

    /// <summary>The message with flags in place of the members that it names.</summary>
    public static string ForTool(string message)
    {
        // The longest first, since one name may begin with another.
        foreach (OptionName option in Known.FindAll(known => message.Contains(known.Member, StringComparison.Ordinal))
            .OrderByDescending(known => known.Member.Length))
        {
            message = Regex.Replace(message, Regex.Escape(option.Member) + @"\b(?: =(?: \{ (?<key>.+?): (?<value>\S+) \})?)?", found =>
                found.Groups["key"].Success ? $"{option.Flag} {found.Groups["key"]}={found.Groups["value"]}" : option.Flag);
        }
        return message;
    }

    /// <summary>The option with a value: <c>FitOptions.Points = 6</c>, or <c>--points 6</c>.</summary>
    public string Set(object value) => FormattableString.Invariant($"{Member} = {value}");

    /// <summary>The option with a value for one name: <c>FitOptions.Classes = { school: 3 }</c>, or <c>--classes school=3</c>.</summary>
    public string Set(string key, object value) => FormattableString.Invariant($"{Member} = {{ {key}: {value} }}");

    /// <summary>For a page that either kind of user may have made.</summary>
    public string BothWays() => $"{Flag} (in the library, {Member})";

    public override string ToString() => Member;

    private static OptionName Add(string member, string flag)
    {
        Known.Add(new OptionName(member, flag));
        return Known[^1];
    }
}
