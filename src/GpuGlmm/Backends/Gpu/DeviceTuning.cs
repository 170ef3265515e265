namespace GpuGlmm.Backends.Gpu;

/// <summary>Overrides of what a device would choose for itself, for checks and benchmarks.</summary>
internal sealed record DeviceTuning
{
    public static DeviceTuning None { get; } = new();

    public BatchSize? BatchSize { get; init; }

    /// <summary>The most bytes to hold on each device.</summary>
    public long? Memory { get; init; }

    /// <summary>The most rows × nodes in one launch.</summary>
    public long? LaunchWork { get; init; }

    /// <summary>The most rows × nodes for one thread in a launch.</summary>
    public int? ThreadWork { get; init; }

    /// <summary>The threads that fill the device.</summary>
    public int? FullThreads { get; init; }

    public DeviceTraffic Traffic { get; init; } = new();
}
