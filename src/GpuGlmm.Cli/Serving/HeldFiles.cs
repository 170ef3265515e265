namespace GpuGlmm.Cli.Serving;

/// <summary>
/// The private folder that a server shares with its package. A column or a fit is a file in it, whose name is its handle. It is written
/// once, and stays until the package releases it or the server ends.
/// </summary>
internal sealed class HeldFiles : IDisposable
{
    private const string Data = "data";

    private readonly Dictionary<string, GlmmFit> fits = [];

    /// <summary>An empty file stands for a request's table, since a command checks that its input exists.</summary>
    public HeldFiles() => File.WriteAllBytes(PathOf(Data), []);

    public string Folder { get; } = Directory.CreateTempSubdirectory("gpuglmm-").FullName;

    public string PathOf(string name) => Path.Combine(Folder, Path.GetFileName(name));

    public bool IsData(string path) => Path.GetFullPath(path) == PathOf(Data);

    /// <summary>A held fit is read once. Any other file may have changed since it was last read.</summary>
    public GlmmFit Fit(string path)
    {
        string held = PathOf(path);
        if (!File.Exists(path) || Path.GetFullPath(path) != held)
            return Glmm.Load(path);
        return fits.TryGetValue(held, out GlmmFit? fit) ? fit : fits[held] = Glmm.Load(held);
    }

    public void Release(string name)
    {
        fits.Remove(PathOf(name));
        if (File.Exists(PathOf(name)))
            File.Delete(PathOf(name));
    }

    public void Dispose()
    {
        if (Directory.Exists(Folder))
            Directory.Delete(Folder, recursive: true);
    }
}
