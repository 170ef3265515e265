using System.CommandLine;
using GpuGlmm.Tables;

namespace GpuGlmm.Cli;

/// <summary>The flags that settle what a data file leaves open.</summary>
internal sealed class DataFlags(Command command, Terminal terminal)
{
    private readonly Option<string> delimiter = command.Value("--delimiter", "CHAR", "A character, tab or space. Default: detected.");
    private readonly Option<string> decimalMark = command.Value("--decimal", "CHAR", "The decimal mark, '.' or ','. Default: detected.");
    private readonly Option<string> encoding = command.Value("--encoding", "NAME", "The text encoding, such as windows-1250.");
    private readonly Option<string> sheet = command.Value("--sheet", "NAME", "The sheet of an Excel workbook.");
    private readonly Option<string> skip = command.Value("--skip", "N", "Lines above the header. Default: detected.");
    private readonly Option<string[]> missing = command.Values("--na", "TEXT", "What means a missing value, in place of NA and the like.");
    private readonly Option<bool> codes = command.Switch("--no-value-labels", "Read labelled Stata and SPSS variables as their codes.");

    public Table Read(ParseResult parsed, string path) => terminal.ReadTable(path, new ReadOptions
    {
        Delimiter = Character(parsed, delimiter),
        DecimalMark = Character(parsed, decimalMark),
        Encoding = parsed.GetValue(encoding),
        Sheet = parsed.GetValue(sheet),
        SkipLines = parsed.Whole(skip),
        MissingValues = parsed.GetValue(missing) is { Length: > 0 } ? parsed.Items(missing) : null,
        ValueLabels = !parsed.GetValue(codes),
    });

    private static char? Character(ParseResult parsed, Option<string> flag) => parsed.GetValue(flag) switch
    {
        null => null,
        "tab" or @"\t" => '\t',
        "space" => ' ',
        "comma" => ',',
        "point" => '.',
        "semicolon" => ';',
        [char single] => single,
        var text => throw new GlmmException($"{flag.Name} takes one character, not {SafeText.Quote(text)}."),
    };
}
