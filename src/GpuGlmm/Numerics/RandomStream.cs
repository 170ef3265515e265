namespace GpuGlmm.Numerics;

/// <summary>
/// SplitMix64: the state advances by a constant, and a draw is a hash of the state. Unlike the runtime's generator, it is the same
/// in every version, and it can jump to a unit's own sequence. Only <see cref="NextDouble"/> and the members below use it.
/// </summary>
internal sealed class RandomStream : Random
{
    private const ulong Step = 0x9E3779B97F4A7C15;

    private readonly ulong key;
    private ulong state;
    private double? spare;

    /// <param name="seed">The user's seed.</param>
    /// <param name="purpose">Streams of different purposes are independent, so that a new column leaves the others as they were.</param>
    public RandomStream(long seed, string purpose) : base(0)
    {
        key = Hash((ulong)seed + Step);
        foreach (char letter in purpose)
            key = Hash(key + Step + letter);
        state = key;
    }

    public void JumpTo(long unit) => (state, spare) = (Hash(key + Hash((ulong)unit)), null);

    public override double NextDouble() => (long)(NextBits() >> 11) * (1.0 / (1L << 53));

    /// <summary>A whole number from the least to the most, both included.</summary>
    public long NextCount(long least, long most) => least + (long)Math.BigMul(NextBits(), (ulong)(most - least + 1), out _);

    /// <summary>Marsaglia's polar method, which makes two at a time.</summary>
    public double NextNormal()
    {
        if (spare is { } second)
        {
            spare = null;
            return second;
        }

        double u, v, square;
        do
        {
            (u, v) = (2 * NextDouble() - 1, 2 * NextDouble() - 1);
            square = u * u + v * v;
        }
        while (square is >= 1 or 0);
        double stretch = Math.Sqrt(-2 * Math.Log(square) / square);
        spare = v * stretch;
        return u * stretch;
    }

    protected override double Sample() => NextDouble();

    private ulong NextBits() => Hash(state += Step);

    private static ulong Hash(ulong bits)
    {
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        return bits ^ (bits >> 31);
    }
}
