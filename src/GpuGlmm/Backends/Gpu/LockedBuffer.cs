using ILGPU.Runtime;

namespace GpuGlmm.Backends.Gpu;

/// <summary>
/// Host memory that is locked in place, which a device copies from and to by itself while the host goes on. Locking is slow, so each
/// buffer serves one fit after another for as long as the process lasts.
/// </summary>
[System.Diagnostics.CodeAnalysis.SuppressMessage("Design", "CA1001", Justification = "It lasts as long as the process.")]
internal sealed unsafe class LockedBuffer
{
    /// <summary>Eight megabytes. Half of that takes a card long enough for the wait after it not to matter.</summary>
    public const int Length = 1 << 20;

    /// <summary>ILGPU does not bind the device for this call, and the thread may not have used it yet.</summary>
    public LockedBuffer(Accelerator accelerator)
    {
        using ScopedAcceleratorBinding binding = accelerator.BindScoped();
        PageLock = accelerator.CreatePageLockFromPinned<double>((nint)Memory.Pointer, Length);
    }

    public AlignedBuffer Memory { get; } = new(Length, Environment.SystemPageSize);

    /// <summary>The memory stays locked for as long as this is held.</summary>
    public PageLockScope<double> PageLock { get; }
}
