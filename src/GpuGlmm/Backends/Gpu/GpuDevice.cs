using System.Collections.Concurrent;
using System.Reflection;
using GpuGlmm.Kernels.Device;
using ILGPU;
using ILGPU.Runtime;
using ILGPU.Runtime.Cuda;
using ILGPU.Runtime.OpenCL;
using View = ILGPU.ArrayView<double>;

namespace GpuGlmm.Backends.Gpu;

/// <summary>One device. Its context and compiled kernels are made on first use and serve every later fit in the process.</summary>
internal class GpuDevice(string id, Device description)
{
    private readonly Lazy<Accelerator> accelerator = new(() => description.CreateAccelerator(CreateContext()));
    private readonly ConcurrentDictionary<MethodInfo, Delegate> launchers = [];
    private readonly Lock compiler = new();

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

    /// <summary>Threads in a group: a power of two.</summary>
    public int GroupSize { get; } = 1 << int.Log2(Math.Min(Threads.MaxGroup, description.MaxNumThreadsPerGroup));

    /// <summary>Groups in a launch. Beyond that, threads take several items each.</summary>
    public virtual int MaxGroups => IsEmulator ? 1 : 1 << 15;

    /// <summary>The threads that keep it busy: enough on each multiprocessor to hide the delays of memory.</summary>
    public int FullThreads => IsGpu ? 512 * description.NumMultiprocessors : 1;

    public Accelerator Accelerator => accelerator.Value;

    /// <summary>The bytes that a fit may count on.</summary>
    public long FreeMemory => Accelerator switch
    {
        CudaAccelerator cuda => cuda.GetFreeMemory(),
        CLAccelerator => description.MemorySize,
        _ => GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 2,
    };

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
        string reason = error.GetBaseException() is CLException openCL ? openCL.Error.ToString() : error.GetBaseException().Message;
        return error as DeviceFailure
            ?? new DeviceFailure(id, reason.ReplaceLineEndings(" ").TrimEnd('.', ' '), IsOutOfMemory(error), error);
    }

    /// <summary>Queues a kernel, compiling it the first time. Every kernel takes two views and a struct.</summary>
    public virtual void Launch<T>(AcceleratorStream stream, Action<View, View, T> kernel, long groups, View first, View work, T arguments)
        where T : struct
    {
        if (!launchers.TryGetValue(kernel.Method, out Delegate? launcher))
        {
            lock (compiler)
                launcher = launchers.GetOrAdd(kernel.Method, static (_, x) => x.Accelerator.LoadKernel(x.kernel), (Accelerator, kernel));
        }

        // OpenCL keeps a kernel's arguments in the kernel, so two streams must not set them at once.
        var config = new KernelConfig((int)Math.Min(groups, MaxGroups), GroupSize);
        lock (launcher)
            ((Action<AcceleratorStream, KernelConfig, View, View, T>)launcher)(stream, config, first, work, arguments);
    }
}
