namespace GpuGlmm.Reports.Html;

/// <summary>
/// An SVG plot. Positions are percentages and there is no view box, so that text and marks keep their size at any width.
/// A style is the name of a class in <see cref="PageStyle"/>. Marks at positions that are not numbers are left out.
/// </summary>
/// <param name="title">What it shows, for those who can't see it.</param>
/// <param name="x">The horizontal axis.</param>
/// <param name="y">The vertical axis.</param>
internal sealed class Plot(string title, Axis x, Axis y)
{
    private readonly Markup marks = Markup.None;

    public void Dot(double atX, double atY, string style = "dot", string? tip = null)
    {
        if (double.IsFinite(atX + atY))
            marks.Add($"<circle class=\"{style}\" cx=\"{X(atX)}%\" cy=\"{Y(atY)}%\" r=\"3\">{Tip(tip)}</circle>");
    }

    public void Line(double x1, double y1, double x2, double y2, string style)
    {
        if (!double.IsNaN(x1) && !double.IsNaN(y1) && !double.IsNaN(x2) && !double.IsNaN(y2))
            marks.Add(Segment(X(x1), Y(y1), X(x2), Y(y2), style));
    }

    public void Horizontal(double at, string style = "rule") => Line(x.Low, at, x.High, at, style);

    public void Vertical(double at, string style = "rule") => Line(at, y.Low, at, y.High, style);

    public void Curve(IEnumerable<(double X, double Y)> points, string style = "curve")
    {
        IEnumerable<Markup> path = points.Where(p => double.IsFinite(p.X + p.Y)).Select(Markup (p) => $"{X(p.X)},{Y(p.Y)} ");
        marks.Add($"<svg viewBox=\"0 0 100 100\" preserveAspectRatio=\"none\"><polyline class=\"{style}\" points=\"{path}\"/></svg>");
    }

    public void Band(IReadOnlyList<(double X, double Low, double High)> band, string style = "band") =>
        Curve([.. band.Select(at => (at.X, at.Low)), .. band.Reverse().Select(at => (at.X, at.High))], style);

    /// <summary>An arrowhead at one side, for something that lies beyond it.</summary>
    public void Arrow(bool right, double atY) =>
        marks.Add($"<text class=\"arrow\" x=\"{(right ? 100 : 0)}%\" y=\"{Y(atY)}%\" dy=\".3em\">{(right ? "▶" : "◀")}</text>");

    /// <summary>The plot with both axes' titles.</summary>
    public Markup Draw()
    {
        double room = 1 + 0.45 * y.Ticks.Select(tick => tick.Label.Length).Append(3).Max();
        Markup area = $"<div class=\"area\">{Svg()}</div><div class=\"x\">{x.Title}</div>";
        return $"<div class=\"plot\"><div class=\"y\">{y.Title}</div><div style=\"margin-left:{room}em\">{area}</div></div>";
    }

    /// <summary>The marks and ticks alone. The ticks' labels lie outside its box.</summary>
    public Markup Svg()
    {
        IEnumerable<Markup> across = x.Ticks.Select(Markup (tick) => $"{Segment(X(tick.Value), 0, X(tick.Value), 100, "grid")}"
            + $"<text class=\"xt\" x=\"{X(tick.Value)}%\" y=\"100%\" dy=\"1.3em\">{tick.Label}</text>");
        IEnumerable<Markup> up = y.Ticks.Select(Markup (tick) => $"{Segment(0, Y(tick.Value), 100, Y(tick.Value), "grid")}"
            + $"<text class=\"yt\" x=\"-6\" y=\"{Y(tick.Value)}%\" dy=\".35em\">{tick.Label}</text>");
        return $"<svg role=\"img\">{Tip(title)}{across}{up}{Segment(0, 100, 100, 100, "axis")}\n{marks}</svg>\n";
    }

    private static Markup Segment(double x1, double y1, double x2, double y2, string style) =>
        $"<line class=\"{style}\" x1=\"{x1}%\" y1=\"{y1}%\" x2=\"{x2}%\" y2=\"{y2}%\"/>";

    private static Markup? Tip(string? text) => text is null ? null : Markup.Of($"<title>{text}</title>");

    private double X(double value) => x.Percent(value);

    private double Y(double value) => 100 - y.Percent(value);
}
