using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>
/// Seeded standard normal vectors of length m, in frames of m that are at right angles to each other. Each vector alone is still standard
/// normal, so an average over them is unbiased. But over a whole frame e e' averages to nearly the identity, so a quadratic function has
/// next to no noise, just as an antithetic pair leaves none in a linear one.
/// </summary>
internal static class OrthogonalNormals
{
    /// <summary>The first vectors are the same however many there are.</summary>
    public static double[][] Draw(int count, int length, int seed, int threads)
    {
        double[][] vectors = new double[count][];
        Workers.For(count, threads, k =>
        {
            var random = new RandomStream(seed, "crossed effects");
            random.JumpTo(k);
            vectors[k] = new double[length];
            foreach (ref double entry in vectors[k].AsSpan())
                entry = random.NextNormal();
        });
        double[][][] frames = [.. vectors.Chunk(length)];
        Workers.For(frames.Length, threads, frame => Orthogonalise(frames[frame]));
        return vectors;
    }

    /// <summary>Gram and Schmidt's method. Each vector keeps its length, which is independent of its direction.</summary>
    private static void Orthogonalise(double[][] frame)
    {
        double[] squares = Array.ConvertAll(frame, vector => Dense.Dot(vector, vector));
        for (int k = 1; k < frame.Length; k++)
        {
            for (int earlier = 0; earlier < k; earlier++)
                Dense.AddTo(frame[k], frame[earlier], -Dense.Dot(frame[k], frame[earlier]) / squares[earlier]);
            Dense.Scale(frame[k], Math.Sqrt(squares[k] / Dense.Dot(frame[k], frame[k]))).CopyTo(frame[k], 0);
        }
    }
}
