namespace GpuGlmm.Tables;

/// <summary>Arrays with an entry for each row. Faulting one in by small pages takes longer than filling it.</summary>
internal static unsafe class LargeArray
{
    public const int HugePageBytes = 2 << 20;

    /// <summary>
    /// An array that is not cleared, so the caller must write all of it. On Linux it lies in huge pages as far as it can.
    /// </summary>
    public static T[] Of<T>(int length) where T : unmanaged
    {
        T[] array = GC.AllocateUninitializedArray<T>(length);
        Advise(array.AsSpan(), Posix.MemoryAdvice.HugePages);
        return array;
    }

    /// <summary>On Linux, gives the memory of some values back to the system at once. They must never be read again.</summary>
    public static void Discard<T>(Span<T> values) where T : unmanaged => Advise(values, Posix.MemoryAdvice.Discard);

    /// <summary>The advice covers only the huge pages that lie wholly within the values, since other objects may share the rest.</summary>
    private static void Advise<T>(Span<T> values, Posix.MemoryAdvice advice) where T : unmanaged
    {
        fixed (T* first = values)
        {
            long start = ((long)first + HugePageBytes - 1) & -HugePageBytes;
            long end = (long)(first + values.Length) & -HugePageBytes;
            if (start < end && OperatingSystem.IsLinux())
                Posix.Advise((nint)start, end - start, advice);
        }
    }
}
