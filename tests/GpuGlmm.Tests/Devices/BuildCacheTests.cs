using System.Runtime.CompilerServices;
using GpuGlmm.Backends.Gpu;

namespace GpuGlmm.Tests.Devices;

public sealed class BuildCacheTests : IDisposable
{
    private static readonly CacheKey Key = new("a <kernel>", "its signature");
    private static readonly string Text = string.Join('\n', Enumerable.Range(0, 2000));

    private readonly DirectoryInfo root = Directory.CreateTempSubdirectory();

    private string Folder => Path.Combine(root.FullName, "cache");

    /// <summary>Keeps every test, and every process that one starts, out of the user's own cache.</summary>
    [ModuleInitializer]
    internal static void Divert() =>
        Environment.SetEnvironmentVariable(BuildCache.Variable, Path.Combine(AppContext.BaseDirectory, "cache"));

    public void Dispose() => root.Delete(recursive: true);

    [Fact]
    public void The_tests_have_a_cache_of_their_own() => Assert.StartsWith(AppContext.BaseDirectory, BuildCache.OfUser.Folder);

    [Fact]
    public void A_text_is_found_again_under_its_own_key_only()
    {
        Assert.Null(new BuildCache(Folder).Read(Key));
        Assert.True(new BuildCache(Folder).Write(Key, Text));
        Assert.Equal(Text, new BuildCache(Folder).Read(Key));
        Assert.Null(new BuildCache(Folder).Read(Key with { Detail = "another signature" }));
        Assert.Null(new BuildCache(Folder).Read(Key with { Name = "a [kernel]" }));
    }

    [Fact]
    public void A_file_that_is_cut_short_or_altered_is_not_used()
    {
        var cache = new BuildCache(Folder);
        cache.Write(Key, Text);
        string path = Assert.Single(Directory.GetFiles(Folder));
        byte[] whole = File.ReadAllBytes(path), altered = [.. whole];
        altered[whole.Length / 2] ^= 1;
        foreach (byte[] damaged in new[] { [], whole[..(whole.Length / 2)], whole[..^1], altered })
        {
            File.WriteAllBytes(path, damaged);
            Assert.Null(cache.Read(Key));
        }

        cache.Write(Key, Text);
        Assert.Equal(Text, cache.Read(Key));
    }

    [Fact]
    public void A_cache_that_cannot_be_made_is_done_without()
    {
        File.WriteAllText(Folder, "a file in the folder's place");
        Assert.All([new BuildCache(Folder), new BuildCache("a relative path")], cache =>
        {
            Assert.False(cache.Write(Key, Text));
            Assert.Null(cache.Read(Key));
        });
        var library = new PtxLibrary(new BuildCache(Folder));
        var error = Assert.Throws<GlmmException>(() => library.Fill([KernelCatalog.Entries.First()], null, default));
        Assert.Contains(BuildCache.Variable, error.Message);
    }

    [SkippableFact]
    [System.Runtime.Versioning.UnsupportedOSPlatform("windows")]
    public void A_folder_that_others_may_enter_is_used_only_if_it_came_with_the_program()
    {
        Skip.If(OperatingSystem.IsWindows());
        var cache = new BuildCache(Folder);
        cache.Write(Key, Text);
        Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute, File.GetUnixFileMode(Folder));
        File.SetUnixFileMode(Folder, File.GetUnixFileMode(Folder) | UnixFileMode.OtherRead | UnixFileMode.OtherExecute);
        Assert.Null(cache.Read(Key));
        Assert.False(cache.Write(Key, "another text"));
        Assert.Equal(Text, new BuildCache(Path.Combine(root.FullName, "empty"), installed: Folder).Read(Key));
    }

    [Fact]
    public void The_oldest_files_make_room_for_new_ones()
    {
        new BuildCache(Folder).Write(Key, Text);
        var first = new FileInfo(Assert.Single(Directory.GetFiles(Folder)));
        var cache = new BuildCache(Folder, mostBytes: first.Length * 5 / 2);
        first.LastWriteTimeUtc = DateTime.UtcNow.AddDays(-1);
        CacheKey[] later = [new("second"), new("third")];
        Array.ForEach(later, key => cache.Write(key, Text));
        Assert.Equal([null, Text, Text], later.Prepend(Key).Select(cache.Read));
    }

    [Fact]
    public void A_reader_sees_a_whole_text_while_others_write()
    {
        new BuildCache(Folder).Write(Key, Text);
        Parallel.For(0, 40, i =>
        {
            new BuildCache(Folder).Write(Key, $"{Text}{i % 10}");
            Assert.StartsWith(Text, new BuildCache(Folder).Read(Key));
        });
        Assert.Single(Directory.GetFiles(Folder));
    }
}
