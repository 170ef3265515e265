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
}
