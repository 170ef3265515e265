using System.Collections.Concurrent;
using System.Reflection;
using GpuGlmm.Kernels.Device;
using GpuGlmm.Numerics;
using GpuGlmm.Tables;
using ILGPU;
using ILGPU.Backends;
using ILGPU.Backends.EntryPoints;
using ILGPU.Backends.OpenCL;
using ILGPU.Backends.PTX;
using ILGPU.Runtime;
using ILGPU.Runtime.Cuda;
using ILGPU.Runtime.OpenCL;
using View = ILGPU.ArrayView<double>;

namespace GpuGlmm.Backends.Gpu;

/// <summary>One device. Its context and compiled kernels are made on first use and serve every later fit in the process.</summary>
[System.Diagnostics.CodeAnalysis.SuppressMessage("Design", "CA1001", Justification = "It lasts as long as the process.")]
internal class GpuDevice(string id, Device description)
{
    private readonly ConcurrentDictionary<MethodInfo, Lazy<Kernel>> kernels = [];
    private readonly ConcurrentDictionary<MethodInfo, Delegate> launchers = [];
    private readonly Lock compiler = new();
    private Accelerator? accelerator;
    private PtxLibrary? ptx;

    /// <summary>The value of <c>--device</c> that names it.</summary>
    public string Id => id;

    public Device Description => description;

    public string Name => IsEmulator ? "ILGPU's emulator, for tests" : description.Name.Trim();

    public bool IsEmulator => description.AcceleratorType == AcceleratorType.CPU;

    public bool IsGpu =>
        description is CudaDevice || description is CLDevice { DeviceType: var type } && type.HasFlag(CLDeviceType.CL_DEVICE_TYPE_GPU);

    /// <summary>Why the kernels cannot run here, or null if they can.</summary>
    public string? Unusable => description switch
    {
        CudaDevice { InstructionSet: null } cuda => $"its driver (CUDA {cuda.DriverVersion}) is too old for ILGPU to compile for this card",
        CLDevice { Capabilities.Float64: false } => "it has no double precision, which the sums and the finish need in mixed precision too",
        CLDevice { Capabilities.GenericAddressSpace: false } =>
            "its driver lacks the generic address space of OpenCL 2.0, which ILGPU needs",
        _ => null,
    };

    /// <summary>What tells a CUDA card from the machine's others, with its driver. It is null for other devices.</summary>
    public string? Identity => description is CudaDevice cuda ? $"{cuda.NVMLPCIBusId} {Name} {cuda.DriverVersion}" : null;

    /// <summary>Threads in a group: a power of two.</summary>
    public int GroupSize { get; } = 1 << int.Log2(Math.Min(Threads.MaxGroup, description.MaxNumThreadsPerGroup));

    /// <summary>Groups in a launch. Beyond that, threads take several items each.</summary>
    public virtual int MaxGroups => IsEmulator ? 1 : 1 << 15;

    /// <summary>The threads that keep it busy: enough on each multiprocessor to hide the delays of memory.</summary>
    public int FullThreads => IsGpu ? 512 * description.NumMultiprocessors : 1;

    public Accelerator Accelerator => accelerator ?? Start();

    /// <summary>Its bytes of memory.</summary>
    public long Memory => IsEmulator ? GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 2 : description.MemorySize;

    /// <summary>Those that no one is using, as far as the driver tells.</summary>
    public long FreeMemory => Accelerator is CudaAccelerator cuda ? cuda.GetFreeMemory() : Memory;

    /// <summary>Whether a kernel that runs for long may be stopped, as on a card that drives a display. OpenCL does not tell.</summary>
    public bool HasWatchdog => description is CudaDevice cuda
        ? CudaAPI.CurrentAPI.GetDeviceAttribute(DeviceAttributeKind.CU_DEVICE_ATTRIBUTE_KERNEL_EXEC_TIMEOUT, cuda.DeviceId) != 0
        : IsGpu;

    /// <summary>The buffers for copies that no stream is using.</summary>
    public ConcurrentBag<LockedBuffer> IdleBuffers { get; } = [];

    /// <summary>The compiler settings of every device.</summary>
    public static Context CreateContext() =>
        Context.Create(builder => builder.Inlining(InliningMode.Aggressive).Optimize(OptimizationLevel.O1));

    /// <summary>Whether an error from ILGPU means that the device had too little memory.</summary>
    public static bool IsOutOfMemory(Exception error) => error is OutOfMemoryException
        or CudaException { Error: nameof(CudaError.CUDA_ERROR_OUT_OF_MEMORY) }
        or CLException { Error: CLError.CL_MEM_OBJECT_ALLOCATION_FAILURE or CLError.CL_INVALID_BUFFER_SIZE }
        or CLException { Error: CLError.CL_OUT_OF_RESOURCES or CLError.CL_OUT_OF_HOST_MEMORY };

    /// <summary>Any error from ILGPU or a driver, as this device's failure.</summary>
    public DeviceFailure Failure(Exception error)
    {
        string reason = error.GetBaseException() switch
        {
            CLException openCL => openCL.Error.ToString(),
            CudaException cuda when Enum.TryParse(cuda.Error, out CudaError code) =>
                Drivers.Explain((int)code) ?? $"{cuda.Message} (CUDA error {(int)code})",
            var other => other.Message,
        };
        return error as DeviceFailure
            ?? new DeviceFailure(id, reason.ReplaceLineEndings(" ").TrimEnd('.', ' '), IsOutOfMemory(error), error);
    }

    /// <summary>Makes the device's context, unless there is one.</summary>
    /// <exception cref="DeviceFailure">It does not start.</exception>
    public Accelerator Start()
    {
        try
        {
            lock (compiler)
                return accelerator ??= description.CreateAccelerator(CreateContext());
        }
        catch (Exception error)
        {
            throw Failure(error);
        }
    }

    /// <summary>How many of some threads can load kernels at once.</summary>
    public int LoadingThreads(int threads) => description is CudaDevice ? threads : 1;

    /// <summary>Loads kernels before they are needed.</summary>
    /// <exception cref="DeviceFailure">One of them is refused.</exception>
    public void Load(MethodInfo[] entries, int threads)
    {
        if (!IsEmulator)
            Workers.For(entries.Length, LoadingThreads(threads), i => Loaded(entries[i]));
    }

    /// <summary>Queues a kernel, compiling it the first time. Every kernel takes two views and a struct.</summary>
    public virtual void Launch<T>(AcceleratorStream stream, Action<View, View, T> kernel, long groups, View first, View work, T arguments)
        where T : struct
    {
        Delegate launcher = launchers.GetOrAdd(
            kernel.Method,
            static (entry, device) => device.Loaded(entry).CreateLauncherDelegate<Action<AcceleratorStream, KernelConfig, View, View, T>>(),
            this);

        // OpenCL keeps a kernel's arguments in the kernel, so two streams must not set them at once.
        var config = new KernelConfig((int)Math.Min(groups, MaxGroups), GroupSize);
        lock (launcher)
            ((Action<AcceleratorStream, KernelConfig, View, View, T>)launcher)(stream, config, first, work, arguments);
    }

    private Kernel Loaded(MethodInfo entry)
    {
        try
        {
            return kernels.GetOrAdd(entry, _ => new Lazy<Kernel>(() => Compile(entry))).Value;
        }
        catch (Exception error)
        {
            kernels.TryRemove(entry, out _);
            throw Failure(error);
        }
    }

    /// <summary>Only CUDA's kernels are written apart from the device's own context, and so on several threads at once.</summary>
    private Kernel Compile(MethodInfo entry)
    {
        if (Accelerator is CudaAccelerator cuda)
        {
            PtxLibrary library = LazyInitializer.EnsureInitialized(ref ptx, () => new PtxLibrary(BuildCache.OfUser, cuda));
            return Assemble(entry, IlgpuInternals.FromText(cuda.Context, entry, library.Text(entry)));
        }

        lock (compiler)
        {
            return IsEmulator
                ? Accelerator.LoadKernel(Accelerator.CompileKernel(EntryPointDescription.FromExplicitlyGroupedKernel(entry)))
                : Assemble(entry, KernelSources.Afresh(Accelerator.GetBackend(), entry));
        }
    }

    private Kernel Assemble(MethodInfo entry, CompiledKernel compiled)
    {
        try
        {
            return Accelerator.LoadKernel(compiled);
        }
        catch (AcceleratorException error) when (!IsOutOfMemory(error))
        {
            throw new DeviceFailure(
                id,
                $"its driver refused the kernel {KernelCatalog.Name(entry)}: {Failure(error).Message}. "
                    + $"Its log says: {CompileLog(compiled)}. "
                    + "A newer driver may help, and 'gpuglmm devices --dump-kernels FOLDER' writes the kernels' text",
                outOfMemory: false,
                error);
        }
    }

    /// <summary>ILGPU keeps the driver's reasons to itself, so the kernel is offered again to hear them.</summary>
    private string CompileLog(CompiledKernel compiled)
    {
        string? log = null;
        using ScopedAcceleratorBinding binding = Accelerator.BindScoped();
        if (compiled is PTXCompiledKernel cuda)
            CudaAPI.CurrentAPI.LoadModule(out _, cuda.PTXAssembly, out log);
        if (compiled is CLCompiledKernel openCL)
            CLKernel.LoadKernel((CLAccelerator)Accelerator, openCL.Name, openCL.Source, openCL.CVersion, out _, out _, out log);
        log = log?.Split('\0')[0].ReplaceLineEndings(" ").Trim('.', ' ');
        return string.IsNullOrEmpty(log) ? "nothing" : SafeText.Terminal(log);
    }
}
