using ILGPU;

namespace GpuGlmm.Kernels.Device;

/// <summary>Moves numbers within a device.</summary>
internal static class CopyKernels
{
    public static void Copy(ArrayView<double> source, ArrayView<double> target, LaneRange places)
    {
        for (int i = places.First + Threads.Index; i < places.End; i += Threads.Count)
            target[i] = source[i];
    }

    /// <summary>Rounds some numbers into their copy in floats.</summary>
    public static void Narrow(ArrayView<double> source, ArrayView<double> unused, NarrowLaunch launch)
    {
        for (int i = launch.Places.First + Threads.Index; i < launch.Places.End; i += Threads.Count)
            launch.Target[i] = (float)source[i];
    }
}

/// <summary>What one launch of <see cref="CopyKernels.Narrow"/> does.</summary>
internal readonly record struct NarrowLaunch(ArrayView<float> Target, LaneRange Places);
