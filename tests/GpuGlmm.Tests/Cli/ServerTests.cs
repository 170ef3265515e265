using System.IO.Pipes;
using System.Runtime.InteropServices;
using System.Text.Json;
using System.Text.Json.Nodes;
using GpuGlmm.Cli;
using GpuGlmm.Cli.Serving;

namespace GpuGlmm.Tests.Cli;

/// <summary>The protocol of <c>gpuglmm serve</c>. The packages' own tests cover the life of the process.</summary>
public sealed class ServerTests
{
    [Fact]
    public void A_message_is_split_into_text_options_and_rows()
    {
        MessagePart[] expected =
        [
            new("In row "), new(Row: 12), new(" of the data, try "), new(Option: "max_iterations", Value: 900.0), new(", "),
            new(Option: "classes", Key: "a:b", Value: "2-6"), new(" or "), new(Option: "prior", Value: "wishart"), new(" with "),
            new(Option: "reml"), new(" on x--y."),
        ];
        Assert.Equal(expected, MessagePart.Split(
            "In row 12 of the data, try --max-iterations 900, --classes a:b=2-6 or --prior wishart with '--reml' on x--y."));
    }

    [Fact]
    public async Task Held_columns_are_fitted_until_they_are_released_and_the_folder_ends_with_the_input()
    {
        using AnonymousPipeServerStream requests = new(PipeDirection.Out), replies = new(PipeDirection.In);
        using var input = new StreamReader(new AnonymousPipeClientStream(PipeDirection.In, requests.ClientSafePipeHandle));
        using var output = new StreamWriter(new AnonymousPipeClientStream(PipeDirection.Out, replies.ClientSafePipeHandle));
        using var reader = new StreamReader(replies);
        Task<int> server = Task.Factory.StartNew(new Server(input, output).Run, TaskCreationOptions.LongRunning);
        JsonNode Next() => JsonNode.Parse(reader.ReadLine()![1..])!;
        string folder = (string)Next()["folder"]!;

        // The mean is 3, once the row that is marked as missing is left out.
        File.WriteAllBytes(Path.Combine(folder, "1"), MemoryMarshal.AsBytes<long>([1, 2, 99, 6]));
        File.WriteAllBytes(Path.Combine(folder, "2"), [0, 0, 1, 0]);
        var fit = new Request
        {
            Arguments = ["fit", Path.Combine(folder, "data"), "y ~ 1", "--family", "gaussian", "--json"],
            Columns = [["y", "int64", "1", "2", ""]],
            Rows = 4,
        };
        JsonNode Result(Request request)
        {
            requests.Write([.. JsonSerializer.SerializeToUtf8Bytes(request), (byte)'\n']);
            return Enumerable.InfiniteSequence(0, 1).Select(_ => Next()).First(reply => (string?)reply["kind"] == "result");
        }

        Assert.Equal(3, (double)JsonNode.Parse((string)Result(fit)["printed"]!)!["fixed"]![0]!["estimate"]!, 1e-9);
        Assert.Equal(ExitCode.BadInput, (int)Result(fit with { Release = ["1"] })["status"]!);
        requests.Close();
        Assert.Equal(ExitCode.Success, await server);
        Assert.False(Directory.Exists(folder));
    }
}
