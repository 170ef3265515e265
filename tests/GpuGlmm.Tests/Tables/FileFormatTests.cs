using static GpuGlmm.Tests.Tables.TableFiles;

namespace GpuGlmm.Tests.Tables;

public class FileFormatTests
{
    [Fact]
    public void Gzip_is_read_whole_or_refused()
    {
        byte[] bytes = Gzip("x\n" + string.Join('\n', Enumerable.Range(1, 200)) + "\n");
        Assert.Equal(20_100, Numbers(Open(bytes), "x").Sum());
        Assert.Equal(20_107, Numbers(Open([.. bytes, .. Gzip("7\n")]), "x").Sum());
        for (int length = 2; length < bytes.Length; length++)
            Assert.Contains("truncated or corrupt", Refusal(() => Numbers(Open(bytes[..length]), "x")));
    }
}
