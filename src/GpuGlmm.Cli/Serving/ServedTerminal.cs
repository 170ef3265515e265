namespace GpuGlmm.Cli.Serving;

/// <summary>A package's command says everything in messages, and can read the files that the package holds.</summary>
internal sealed record ServedTerminal : Terminal
{
    private readonly Request request;
    private readonly HeldFiles held;
    private readonly Replies replies;

    public ServedTerminal(Request request, HeldFiles held, Replies replies, TextWriter printed, CancellationToken cancellation)
        : base(printed, replies.Notes(), request.Progress, cancellation) =>
        (this.request, this.held, this.replies) = (request, held, replies);

    public override void Warn(IEnumerable<FitWarning> warnings)
    {
        foreach (FitWarning warning in warnings)
            replies.Send(new { kind = "warning", code = warning.Code, parts = MessagePart.Split(ForTool(warning.Message)) });
    }

    public override void Fail(string message) => replies.Send(new { kind = "error", parts = MessagePart.Split(ForTool(message)) });

    public override string NoSuchFlag(string command, string flag) => $"There is no option {flag}.";

    public override void ShowProgress(string line) => replies.Send(new { kind = "progress", text = line });

    public override GlmmFit LoadFit(string path) => held.Fit(path);

    public override Table ReadTable(string path, ReadOptions options) =>
        held.IsData(path) ? HeldTable.Open(request, held, options) : base.ReadTable(path, options);
}
