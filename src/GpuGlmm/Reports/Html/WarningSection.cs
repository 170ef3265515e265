namespace GpuGlmm.Reports.Html;

/// <summary>The fit's warnings, each under a heading that says what it means for the reader.</summary>
internal static class WarningSection
{
    public static Markup Write(GlmmFit fit)
    {
        if (fit.Warnings.Count == 0 && fit.Converged)
            return $"<p class=\"fine\">The fit converged and has no warnings.</p>\n";
        return $"{fit.Warnings.GroupBy(warning => warning.Code).OrderBy(kind => kind.Key != "convergence").Select(Markup (kind) =>
            $"<div class=\"warning\"><strong>{Heading(kind.Key)}</strong>{kind.Select(Paragraph)}</div>\n")}";
    }

    private static Markup Paragraph(FitWarning warning) => Blocks.Paragraph(OptionName.ForTool(warning.Message));

    private static string Heading(string code) => code switch
    {
        "convergence" => "The search did not finish: do not rely on these figures",
        "quadrature" => "The likelihood is not approximated closely enough",
        "boundary" => "An estimate is at the edge of its range",
        "aliased" => "Some columns add nothing to the others",
        "separation" => "Some responses are predicted perfectly",
        "unidentified" => "The data cannot determine a variance",
        "labels" => "Some labels may be spellings of one thing",
        "files" => "Some rows may be missing from the data, or be there twice",
        "summary-rows" => "Some rows may be totals or means",
        "quotes" => "A stray quote may have hidden some rows",
        "thousands" => "Some numbers may be a thousand times too small",
        "order" => "The response's categories may be in the wrong order",
        "robust" => "There are too few clusters for robust standard errors",
        "device" => "The CPU did the work; the results stand",
        "classes" => "The number of classes is in doubt",
        "starts" => "A better maximum may exist",
        "profile" => "A profile interval was not found",
        _ => "Warning",
    };
}
