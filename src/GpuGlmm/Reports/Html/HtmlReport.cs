namespace GpuGlmm.Reports.Html;

/// <summary>A fit as one page that needs no script, font or network. It holds no date or timing, so one fit gives one page.</summary>
internal static class HtmlReport
{
    public static string Write(GlmmFit fit)
    {
        bool mixed = fit.Random.Count > 0;
        (string Id, string Title, Markup? Content)[] all =
        [
            ("estimates", "Estimates", FixedSection.Write(fit)),
            ("margins", "Margins", MarginSection.Write(fit)),
            ("variance", "Variance", mixed ? VarianceSection.Write(fit) : null),
            ("units", "Unit effects", mixed ? UnitSection.Write(fit) : null),
            ("residuals", "Residuals", ResidualSection.Write(fit)),
            ("convergence", "Convergence", SearchSection.Write(fit)),
            ("quadrature", "Quadrature", mixed ? PointsSection.Write(fit) : null),
        ];
        var sections = Array.FindAll(all, section => section.Content is not null);
        return Markup.Of($"""
            <!DOCTYPE html>
            <html lang="en">
            <head>
            <meta charset="utf-8">
            <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <title>{fit.Formula}</title>
            <style>
            {PageStyle.Sheet}
            </style>
            </head>
            <body>
            <header>
            <h1>{SummaryReport.Heading(fit)}</h1>
            <dl>{SummaryReport.Facts(fit).Select(Markup (fact) => $"<dt>{fact[0]}</dt><dd>{fact[1]}</dd>")}</dl>
            {Blocks.Table(SummaryReport.Criteria(fit))}{WarningSection.Write(fit)}
            <nav>{sections.Select(Markup (section) => $"<a href=\"#{section.Id}\">{section.Title}</a> ")}</nav>
            </header>
            <main>
            {sections.Select(Markup (section) => $"<section id=\"{section.Id}\"><h2>{section.Title}</h2>\n{section.Content}</section>\n")}
            </main>
            <footer>Written by GpuGlmm {typeof(GlmmFit).Assembly.GetName().Version?.ToString(3)}.</footer>
            </body>
            </html>

            """).ToString();
    }
}
