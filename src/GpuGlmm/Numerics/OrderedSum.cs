namespace GpuGlmm.Numerics;

/// <summary>Adds parts in the order of their numbers, whatever order they arrive in, so that threads change no digit.</summary>
internal sealed class OrderedSum(int length)
{
    private readonly Dictionary<int, double[]> early = [];
    private readonly Stack<double[]> spare = new();
    private readonly Lock gate = new();
    private int due;

    public double[] Sums { get; } = new double[length];

    public double[] Rent()
    {
        lock (gate)
            return spare.Count > 0 ? spare.Pop() : new double[Sums.Length];
    }

    public void Add(int index, double[] part)
    {
        lock (gate)
        {
            early[index] = part;
            for (; early.Remove(due, out double[]? next); due++)
            {
                Dense.AddTo(Sums, next);
                Array.Clear(next);
                spare.Push(next);
            }
        }
    }
}
