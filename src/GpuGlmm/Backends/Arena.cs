namespace GpuGlmm.Backends;

/// <summary>A worker's host scratch memory, handed out as a stack. After the first batches it allocates nothing.</summary>
/// <param name="allocate">Makes a buffer of a given length, where that must keep to a bound.</param>
internal sealed unsafe class Arena(Func<long, AlignedBuffer>? allocate = null) : IDisposable
{
    private const long BlockLength = 1 << 17;

    private readonly List<AlignedBuffer> blocks = [];

    /// <summary>The top of the stack. Setting it to an earlier value frees all that was taken since.</summary>
    public (int Block, long Used) Top { get; set; }

    public double* Take(long length)
    {
        length = BatchLayout.Pad(length);
        (int block, long used) = Top;
        if (block < blocks.Count && used > 0 && used + length > blocks[block].Length)
            (block, used) = (block + 1, 0);
        if (block == blocks.Count)
        {
            blocks.Add(Allocate(Math.Max(length, BlockLength)));
        }
        else if (used + length > blocks[block].Length)
        {
            // A free block may have handed out an empty span, which is never read.
            blocks[block].Dispose();
            blocks[block] = Allocate(length + length / 4);
        }

        Top = (block, used + length);
        return blocks[block].Pointer + used;
    }

    public Span<double> TakeSpan(int length) => new(Take(length), length);

    /// <summary>Memory of the worker's that is not on the stack. The caller disposes of it.</summary>
    public AlignedBuffer Allocate(long length) => allocate?.Invoke(length) ?? new AlignedBuffer(length);

    public void Dispose() => blocks.ForEach(block => block.Dispose());
}
