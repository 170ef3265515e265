namespace GpuGlmm.Kernels.Families;

/// <summary>Exact draws that stay quick for large arguments.</summary>
internal static class Sampling
{
    /// <summary>Halves the trials at their median order statistic, which has a beta distribution, until few are left.</summary>
    public static double Binomial(Random random, int trials, double p)
    {
        int successes = 0;
        while (trials > 32)
        {
            int rank = (trials + 1) / 2;
            double median = MathNet.Numerics.Distributions.Beta.Sample(random, rank, trials + 1 - rank);
            if (median < p)
                (successes, trials, p) = (successes + rank, trials - rank, (p - median) / (1 - median));
            else
                (trials, p) = (rank - 1, p / median);
        }

        for (int i = 0; i < trials; i++)
            successes += random.NextDouble() < p ? 1 : 0;
        return successes;
    }

    /// <summary>Skips most arrivals of a Poisson process at once by drawing the gamma-distributed time of a late one.</summary>
    public static double Poisson(Random random, double mean)
    {
        double count = 0;
        while (mean > 25)
        {
            int arrivals = (int)Math.Min(0.875 * mean, 1e9);
            double time = MathNet.Numerics.Distributions.Gamma.Sample(random, arrivals, 1);
            if (time > mean)
                return count + Binomial(random, arrivals - 1, mean / time);
            (count, mean) = (count + arrivals, mean - time);
        }

        return mean > 0 ? count + MathNet.Numerics.Distributions.Poisson.Sample(random, mean) : count;
    }
}
