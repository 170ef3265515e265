using System.Runtime.CompilerServices;

namespace GpuGlmm.Tables;

/// <summary>Arrays with an entry for each row. Faulting one in by small pages takes longer than filling it.</summary>
internal static class LargeArray
{
    private const int HugePageBytes = 2 << 20;

    /// <summary>
    /// An array that is not cleared, so the caller must write all of it. On Linux it lies in huge pages as far as it can.
    /// </summary>
    public static unsafe T[] Of<T>(int length) where T : unmanaged
    {
        T[] array = GC.AllocateUninitializedArray<T>(length);
        long bytes = (long)length * Unsafe.SizeOf<T>();
        if (bytes < 2 * HugePageBytes || !OperatingSystem.IsLinux())
            return array;
        fixed (T* first = array)
        {
            long start = ((long)first + HugePageBytes - 1) & -HugePageBytes;
            long end = ((long)first + bytes) & -HugePageBytes;
            Posix.AdviseHugePages((nint)start, end - start);
        }
        return array;
    }
}
