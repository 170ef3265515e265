using System.CommandLine;
using System.Globalization;
using GpuGlmm.Tables;

namespace GpuGlmm.Cli;

/// <summary><c>gpuglmm simulate</c>.</summary>
internal sealed class SimulateCommand : Command
{
    private readonly Option<string> rows, trials, dispersion, seed;
    private readonly Option<string[]> units, crossed, coefficients, sds, correlations, factors, between, thresholds;
    private readonly Option<string[]> zeroCoefficients, dispersionCoefficients;
    private readonly FamilyFlags family;

    public SimulateCommand(Terminal terminal) : base("simulate", "Write data drawn from a model with known parameters.")
    {
        Argument<string> formula = this.Operand("FORMULA", "The model in lme4's notation, in quotes.");
        family = new FamilyFlags(this);
        units = this.Values("--units", "GROUP=N", "Units in each parent, from the outermost inwards: school=200,class=5-8.");
        crossed = this.Values("--crossed", "GROUP=N", "Units of a crossed level, in one of which each row falls at random: item=50.");
        rows = this.Value("--rows", "N", "Required: rows in each innermost unit, a number or a range such as 10-30.");
        coefficients = this.Values("--coef", "VALUES", "All coefficients in R's order, or some by name: x=0.3. Default: 0.");
        sds = this.Values("--sd", "GROUP=VALUES", "The SDs of a level's effects: school=0.7,0.4. Default: 1.");
        correlations = this.Values("--corr", "GROUP=VALUES", "Their correlations: the lower triangle, column by column. Default: 0.");
        factors = this.Values("--factor", "COLUMN=LEVELS", "A covariate that is a factor. The others are standard normal.");
        between = this.Values("--between", "COLUMN=GROUP", "A covariate with one value for each unit of a level.");
        dispersion =
            this.Value("--dispersion", "VALUE", "The residual SD (gaussian), size (negbin), shape (gamma) or precision. Default: 1.");
        zeroCoefficients = this.Values("--zero-coef", "VALUES", "The coefficients of the formula for the zeros. Default: 0.");
        dispersionCoefficients = this.Values("--dispersion-coef", "VALUES", "The coefficients of the dispersion's formula. Default: 0.");
        thresholds = this.Values("--thresholds", "VALUES", "The rising thresholds of the ordinal family.");
        trials = this.Value("--trials", "N", "Binomial trials of each row, a number or a range, for cbind(yes, n - yes).");
        seed = this.Value("--seed", "N", "Default: 1.");
        Option<string> output = this.Value("--output", "FILE", ".csv, .tsv, .csv.gz or .parquet. Default: CSV on standard output.");
        SetAction(parsed =>
        {
            new Simulator(parsed.GetRequiredValue(formula), family.Family(parsed), Read(parsed))
                .Write(new CommandFiles(parsed).WritesOrPrints(output), terminal.Cancellation);
            return ExitCode.Success;
        });
    }

    private SimulationOptions Read(ParseResult parsed)
    {
        var sizes = Flags.Pairs(units, parsed.Items(units), text => Range(units, text)) ?? [];
        var crossing = Flags.Pairs(crossed, parsed.Items(crossed), text => Range(crossed, text)) ?? [];
        foreach ((string group, CountRange count) in crossing)
        {
            if (!sizes.TryAdd(group, count))
                throw new GlmmException($"{SafeText.Quote(group)} is in both {units.Name} and {crossed.Name}. Choose one.");
        }

        string Group(Option flag, string name) => name.Split(':', '/')[^1] is var last && sizes.ContainsKey(name) ? name
            : sizes.ContainsKey(last) ? last
            : throw new GlmmException($"{flag.Name} names {SafeText.Quote(name)}, which is not in {units.Name}."
                + $"{Spelling.Suggestion(name, sizes.Keys)}");

        // In school=0.7,0.4,class=1 a value without a name belongs to the name before it.
        Dictionary<string, double[]> ByGroup(Option<string[]> flag)
        {
            var items = new List<string>();
            foreach (string item in parsed.Items(flag))
            {
                if (item.Split('=', 2, StringSplitOptions.TrimEntries) is [var name, var value])
                    items.Add($"{Group(flag, name)}={value}");
                else if (items.Count > 0)
                    items[^1] += "," + item;
                else
                    items.Add(item);
            }

            return Flags.Pairs(flag, [.. items], list => Flags.Numbers(flag, list.Split(','))) ?? [];
        }

        var (sd, corr) = (ByGroup(sds), ByGroup(correlations));
        var owners = Flags.Pairs(between, parsed.Items(between), name => Group(between, name)) ?? [];
        ILookup<bool, string> named = parsed.Items(coefficients).ToLookup(item => item.Contains('=', StringComparison.Ordinal));
        return new SimulationOptions
        {
            Levels = [.. sizes.Select(level => new SimulatedLevel(level.Key, level.Value)
            {
                Crossed = crossing.ContainsKey(level.Key),
                Sds = sd.GetValueOrDefault(level.Key),
                Correlations = corr.GetValueOrDefault(level.Key),
                Covariates = [.. owners.Keys.Where(column => owners[column] == level.Key)],
            })],
            Rows = Range(rows, parsed.GetValue(rows) ?? throw new GlmmException($"{rows.Name} is missing. {rows.Description}")),
            Coefficients = named[false].Any() ? Flags.Numbers(coefficients, [.. named[false]]) : null,
            NamedCoefficients = Flags.Pairs(coefficients, [.. named[true]], text => Flags.Number(coefficients, text)),
            Factors = Flags.Pairs(factors, parsed.Items(factors), text => Flags.Whole(factors, text)),
            Dispersion = parsed.GetValue(dispersion) is { } value ? Flags.Number(dispersion, value) : null,
            ZeroInflation = family.ZeroInflation(parsed),
            Hurdle = family.Hurdle(parsed),
            DispersionFormula = family.DispersionFormula(parsed),
            ZeroCoefficients = parsed.Items(zeroCoefficients) is [_, ..] odds ? Flags.Numbers(zeroCoefficients, odds) : null,
            DispersionCoefficients =
                parsed.Items(dispersionCoefficients) is [_, ..] logs ? Flags.Numbers(dispersionCoefficients, logs) : null,
            Thresholds = parsed.Items(thresholds) is [_, ..] cuts ? Flags.Numbers(thresholds, cuts) : null,
            Trials = parsed.GetValue(trials) is { } range ? Range(trials, range) : null,
            Seed = parsed.Whole(seed) ?? 1,
        };
    }

    private static CountRange Range(Option flag, string text)
    {
        string[] ends = text.Split('-', 2);
        return long.TryParse(ends[0], CultureInfo.InvariantCulture, out long min)
            && long.TryParse(ends[^1], CultureInfo.InvariantCulture, out long max)
            ? new CountRange(min, max)
            : throw new GlmmException($"{flag.Name} takes a whole number or a range such as 10-30, not {SafeText.Quote(text)}.");
    }
}
