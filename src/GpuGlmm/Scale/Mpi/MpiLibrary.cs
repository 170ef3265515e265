using System.Runtime.InteropServices;
using System.Text;
using GpuGlmm.Tables;

namespace GpuGlmm.Scale;

/// <summary>
/// The few calls that a fit needs of the system's MPI, on all ranks at once. Open MPI's handles are addresses of its symbols. Those of
/// MPICH are fixed integers, which Intel MPI, MVAPICH, Cray MPICH and Microsoft MPI share. Either travels as one machine word.
/// </summary>
internal sealed unsafe class MpiLibrary(nint library)
{
    private const string PathVariable = "GPUGLMM_MPI_LIBRARY";

    /// <summary>MPI_THREAD_SERIALIZED, so that the calling program may use MPI between fits. A fit itself keeps to one thread.</summary>
    private const int ThreadSerialized = 2;

    /// <summary>Room for any library's MPI_Status, which has five to seven fields.</summary>
    private const int StatusWords = 8;

    /// <summary>A rank polls this often, for about a millisecond, before it starts to sleep between polls.</summary>
    private const int EagerPolls = 2000;

    private static readonly string[] OpenMpi = ["libmpi.so.40", "libmpi.40.dylib"];
    private static readonly string[] Mpich = ["libmpi.so.12", "libmpich.so.12", "libmpi_cray.so.12", "libmpi.12.dylib", "msmpi.dll"];

    private nint world, bytes, doubles, sum, min;

    /// <summary>Every exchange must be run by this.</summary>
    public MpiThread Caller { get; } = new();

    public int Rank { get; private set; }

    public int Count { get; private set; }

    /// <summary>
    /// Whether the ranks are at work together. To finalise then would wait for ever, so an exit leaves the launcher to end them.
    /// </summary>
    public bool Busy { get; set; }

    /// <summary>Loads MPI, and starts it unless the calling program has. What is started here is finalised when the process ends.</summary>
    public static MpiLibrary Start()
    {
        var mpi = new MpiLibrary(Load());
        mpi.FindHandles();
        if (mpi.Flag("MPI_Initialized") == 0)
        {
            mpi.Caller.Start();
            Check(mpi.Caller.Run(mpi.Initialise));
            AppDomain.CurrentDomain.ProcessExit += (_, _) => _ = mpi.Busy ? 0 : mpi.Caller.Run(mpi.Finalise);
        }

        (mpi.Rank, mpi.Count) = mpi.Caller.Run(() => (mpi.OfWorld("MPI_Comm_rank"), mpi.OfWorld("MPI_Comm_size")));
        string? launched = Variable("OMPI_COMM_WORLD_SIZE") ?? Variable("PMI_SIZE") ?? Variable("SLURM_STEP_NUM_TASKS");
        return mpi.Count > 1 || launched is null or "1" ? mpi
            : throw new GlmmException($"{launched} ranks were launched, but the MPI library sees one, so it is not the launcher's. "
                + $"Set {PathVariable} to the library that belongs to the launcher.");
    }

    /// <summary>The least of each value over the ranks. A rank that waits long sleeps, where MPI itself would spin.</summary>
    public double[] Least(ReadOnlySpan<double> values)
    {
        double[] least = new double[values.Length];
        nint request = 0;
        long* status = stackalloc long[StatusWords];
        var test = (delegate* unmanaged<nint*, int*, long*, int>)Symbol("MPI_Test");
        fixed (double* own = values, result = least)
        {
            Check(((delegate* unmanaged<void*, void*, int, nint, nint, nint, nint*, int>)Symbol("MPI_Iallreduce"))(
                own, result, values.Length, doubles, min, world, &request));
            for (int done = 0, tries = 0; done == 0; tries++)
            {
                Check(test(&request, &done, status));
                if (done == 0)
                    Thread.Sleep(tries < EagerPolls ? 0 : 1);
            }
        }

        return least;
    }

    /// <summary>Sums at rank 0 and sends that on, since an all-reduce need not give every rank the same bits.</summary>
    public double[] Sum(double[] values)
    {
        double[] total = new double[values.Length];
        fixed (double* own = values, result = total)
        {
            Check(((delegate* unmanaged<void*, void*, int, nint, nint, int, nint, int>)Symbol("MPI_Reduce"))(
                own, result, values.Length, doubles, sum, 0, world));
            Broadcast(result, total.Length, doubles, 0);
        }

        return total;
    }

    /// <summary>The root's message, on every rank.</summary>
    public byte[] Broadcast(byte[] message, int root)
    {
        int length = message.Length;
        Broadcast(&length, sizeof(int), bytes, root);
        message = Rank == root ? message : new byte[length];
        fixed (byte* first = message)
            Broadcast(first, length, bytes, root);
        return message;
    }

    /// <summary>Every rank's message at rank 0, and none elsewhere.</summary>
    public byte[][] Gather(byte[] message)
    {
        int length = message.Length;
        int[] lengths = new int[Count], starts = new int[Count + 1];
        fixed (int* each = lengths, start = starts)
        {
            Check(((delegate* unmanaged<void*, int, nint, void*, int, nint, nint, int>)Symbol("MPI_Allgather"))(
                &length, sizeof(int), bytes, each, sizeof(int), bytes, world));
            for (int rank = 0; rank < Count; rank++)
                starts[rank + 1] = checked(starts[rank] + lengths[rank]);
            byte[] all = new byte[Rank == 0 ? starts[Count] : 0];
            fixed (byte* own = message, target = all)
            {
                Check(((delegate* unmanaged<void*, int, nint, void*, int*, int*, nint, nint, nint, int>)Symbol("MPI_Gatherv"))(
                    own, length, bytes, target, each, start, bytes, 0, world));
            }

            return Rank == 0 ? [.. Enumerable.Range(0, Count).Select(rank => all[starts[rank]..starts[rank + 1]])] : [];
        }
    }

    /// <summary>Ends every rank at once.</summary>
    public void Abort() => Caller.Run(() => ((delegate* unmanaged<nint, int, int>)Symbol("MPI_Abort"))(world, 2));

    /// <summary>A machine may have both kinds of library, and only the launcher's own can find the other ranks.</summary>
    private static nint Load()
    {
        bool mpichFirst = Variable("PMI_RANK") is not null && Variable("OMPI_COMM_WORLD_RANK") is null;
        string[] names = Variable(PathVariable) is { Length: > 0 } path ? [path]
            : mpichFirst ? [.. Mpich, .. OpenMpi] : [.. OpenMpi, .. Mpich];
        foreach (string name in names)
        {
            if (OpenGlobally(name) is not 0 and var handle)
                return handle;
        }

        throw new GlmmException(
            $"{OptionName.Mpi} needs Open MPI, MPICH or Microsoft MPI, but none of these could be loaded: "
            + $"{SafeText.Terminal(string.Join(", ", names))}. "
            + $"Install one (Debian: openmpi-bin), load its module, or set {PathVariable} to its library.");
    }

    /// <summary>
    /// Loads a library so that those it loads in turn see its symbols, as older Open MPI's plug-ins must. Zero if it is not found.
    /// </summary>
    private static nint OpenGlobally(string name)
    {
        if (OperatingSystem.IsWindows())
            return NativeLibrary.TryLoad(name, out nint handle) ? handle : 0;
        const int Lazy = 1;
        int global = OperatingSystem.IsMacOS() ? 0x8 : 0x100;
        var dlopen = (delegate* unmanaged<byte*, int, nint>)NativeLibrary.GetExport(NativeLibrary.GetMainProgramHandle(), "dlopen");
        fixed (byte* path = Encoding.UTF8.GetBytes(name + '\0'))
            return dlopen(path, Lazy | global);
    }

    private static string? Variable(string name) => Environment.GetEnvironmentVariable(name);

    private static void Check(int code)
    {
        if (code != 0)
            throw new GlmmException($"An MPI call failed with the code {code}.");
    }

    private nint Symbol(string name) => NativeLibrary.TryGetExport(library, name, out nint address)
        ? address
        : throw new GlmmException($"The MPI library lacks {name}. It must be Open MPI 3 or later, or have MPICH's ABI.");

    private void Broadcast(void* data, int count, nint type, int root) =>
        Check(((delegate* unmanaged<void*, int, nint, int, nint, int>)Symbol("MPI_Bcast"))(data, count, type, root, world));

    private int Flag(string function)
    {
        int value;
        Check(((delegate* unmanaged<int*, int>)Symbol(function))(&value));
        return value;
    }

    private int OfWorld(string function)
    {
        int value;
        Check(((delegate* unmanaged<nint, int*, int>)Symbol(function))(world, &value));
        return value;
    }

    /// <summary>MPI_COMM_WORLD, MPI_BYTE, MPI_DOUBLE, MPI_SUM and MPI_MIN.</summary>
    private void FindHandles() => (world, bytes, doubles, sum, min) =
        NativeLibrary.TryGetExport(library, "ompi_mpi_comm_world", out nint all)
            ? (all, Symbol("ompi_mpi_byte"), Symbol("ompi_mpi_double"), Symbol("ompi_mpi_op_sum"), Symbol("ompi_mpi_op_min"))
            : (0x44000000, 0x4c00010d, 0x4c00080b, 0x58000003, 0x58000002);

    private int Initialise()
    {
        int provided;
        return ((delegate* unmanaged<void*, void*, int, int*, int>)Symbol("MPI_Init_thread"))(null, null, ThreadSerialized, &provided);
    }

    private int Finalise() => Flag("MPI_Finalized") == 0 ? ((delegate* unmanaged<int>)Symbol("MPI_Finalize"))() : 0;
}
