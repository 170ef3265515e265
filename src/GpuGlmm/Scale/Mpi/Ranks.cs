using System.Text;

namespace GpuGlmm.Scale;

/// <summary>
/// The processes that share a fit. Before every exchange they synchronise: each says what it is about to do, and whether it has failed.
/// A rank that fails, wherever that is, reports it there, so all ranks stop with the same message and none is left waiting.
/// </summary>
internal sealed class Ranks
{
    /// <summary>The kinds of exchange. That of a sum is its length, so these are negative.</summary>
    private const int Failing = -1, Finishing = -2, Gathering = -3, Broadcasting = -4;

    private static readonly Lazy<Ranks> Launched = new(() => new Ranks(MpiLibrary.Start()));

    private readonly MpiLibrary? mpi;
    private readonly Lock gate = new();

    /// <summary>The last error that every rank knows of.</summary>
    private Exception? shared;

    private Ranks(MpiLibrary? mpi) => this.mpi = mpi;

    public static Ranks Alone { get; } = new(null);

    /// <summary>The ranks that the launcher started. The first use loads MPI.</summary>
    public static Ranks World => Launched.Value;

    public int Rank => mpi?.Rank ?? 0;

    public int Count => mpi?.Count ?? 1;

    public static Ranks For(FitOptions options) => options.Mpi ? World : Alone;

    /// <summary>Does the same work on every rank. It returns on all of them or throws on all.</summary>
    public T Together<T>(Func<T> work)
    {
        if (mpi is null)
            return work();
        if (!gate.TryEnter())
            throw new GlmmException("Only one fit at a time can use MPI.");
        bool nested = mpi.Busy;
        try
        {
            mpi.Busy = true;
            T result = work();
            Synchronise(Finishing, null);
            return result;
        }
        catch (Exception error) when (error != shared)
        {
            Synchronise(Failing, error);
            throw;
        }
        finally
        {
            mpi.Busy = nested;
            gate.Exit();
        }
    }

    /// <summary>The sums over the ranks, with the same bits on each.</summary>
    public double[] Sum(double[] values) => mpi is null ? values : Exchange(values.Length, () => mpi.Sum(values));

    /// <summary>Every rank's plain data at rank 0, and none elsewhere.</summary>
    public T[] Gather<T>(T value)
    {
        if (mpi is null)
            return [value];
        byte[] message = MessageSerializer.Write(value);
        return Array.ConvertAll(Exchange(Gathering, () => mpi.Gather(message)), MessageSerializer.Read<T>);
    }

    /// <summary>Rank 0's plain data, on every rank.</summary>
    public T Broadcast<T>(T value)
    {
        if (mpi is null)
            return value;
        byte[] message = Rank == 0 ? MessageSerializer.Write(value) : [];
        return MessageSerializer.Read<T>(Exchange(Broadcasting, () => mpi.Broadcast(message, 0)));
    }

    /// <summary>The ranks' values merged in the order of the ranks, on every rank.</summary>
    public T Merge<T>(T value, Func<T, T, T> merge) => Broadcast(Gather(value) is [_, ..] all ? all.Aggregate(merge) : value);

    private T Exchange<T>(int kind, Func<T> exchange)
    {
        Synchronise(kind, null);
        try
        {
            return mpi!.Caller.Run(exchange);
        }
        catch (Exception error)
        {
            // The others are in the middle of the exchange, where they cannot be told.
            Console.Error.WriteLine($"error: Rank {Rank} could not exchange data with the others: {error.Message}");
            mpi!.Abort();
            throw;
        }
    }

    /// <summary>Throws the error of the first rank that has one, unless that is this rank.</summary>
    private void Synchronise(int kind, Exception? error)
    {
        double[] least = mpi!.Caller.Run(() => mpi.Least([error is null ? Count : Rank, kind, -kind]));
        int failed = (int)least[0];
        if (failed == Count && least[1] == -least[2])
            return;
        if (failed == Count)
            throw shared = new GlmmException(
                "The ranks have fallen out of step. All must run the same version, with the same flags, on the same data.");
        byte[] own = Encoding.UTF8.GetBytes(error?.Message ?? "");
        string message = Encoding.UTF8.GetString(mpi.Caller.Run(() => mpi.Broadcast(own, failed)));
        shared = error;
        if (failed != Rank)
            throw shared = new GlmmException(failed == 0 ? message : $"{message} (Found by rank {failed}.)");
    }
}
