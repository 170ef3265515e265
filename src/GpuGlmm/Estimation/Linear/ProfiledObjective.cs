using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation.Linear;

/// <summary>
/// The objective with β profiled out, in coordinates φ of order one whatever the units of the response and however far apart the
/// variances: log(σ / σ₀), and each entry of a factor C over the starting SD of its row.
/// </summary>
internal sealed class ProfiledObjective : IObjective
{
    private readonly LinearObjective whole;
    private readonly double logSigma;
    private (double[] At, LinearPoint? Point) last;

    /// <param name="whole">The objective over ψ.</param>
    /// <param name="start">A point with diagonal factors and no variance at zero.</param>
    public ProfiledObjective(LinearObjective whole, LinearPoint start)
    {
        ParameterMap parameters = whole.Likelihood.Problem.Parameters;
        double[] x = start.Position.X;
        int p = parameters.Fixed;
        (this.whole, logSigma, Scales) = (whole, x[p], new double[x.Length - p]);
        Scales[0] = 1;
        for (int l = 0, i = 1; l < parameters.Levels.Length; l++)
        {
            double[][] factor = parameters.Levels[l].Factor(x.AsSpan(parameters.LevelRange(l)));
            foreach ((int row, _) in parameters.Levels[l].Entries)
                Scales[i++] = factor[row][row];
        }

        last = (Reduce(x), start);
    }

    /// <summary>∂ψ/∂φ.</summary>
    public double[] Scales { get; }

    /// <summary>Whether each step of the search also takes what an M step needs.</summary>
    public bool Complete { get; init; }

    public IReadOnlyList<int> Points => [];

    public int FixedCount => 0;

    /// <summary>φ from ψ.</summary>
    public double[] Reduce(double[] x)
    {
        double[] reduced = x[whole.FixedCount..];
        for (int i = 0; i < reduced.Length; i++)
            reduced[i] = i == 0 ? reduced[i] - logSigma : reduced[i] / Scales[i];
        return reduced;
    }

    /// <summary>The whole point, β included, behind φ.</summary>
    public LinearPoint? At(double[] reduced, bool move = true)
    {
        if (reduced.AsSpan().SequenceEqual(last.At))
            return last.Point;
        double[] x = new double[whole.FixedCount + reduced.Length];
        for (int i = 0; i < reduced.Length; i++)
            x[whole.FixedCount + i] = i == 0 ? reduced[i] + logSigma : reduced[i] * Scales[i];
        LinearPoint? point = whole.At(x, profile: true, Complete && move);
        if (move)
            last = (reduced, point);
        return point;
    }

    public Evaluation[] Evaluate(IReadOnlyList<double[]> at, bool move)
    {
        var results = new Evaluation[at.Count];
        for (int n = 0; n < results.Length; n++)
        {
            Position? found = At(at[n], move)?.Position;
            double[] gradient = new double[Scales.Length];
            for (int i = 0; i < gradient.Length; i++)
                gradient[i] = found?.Gradient[whole.FixedCount + i] * Scales[i] ?? double.NaN;
            results[n] = new Evaluation(found?.Value ?? double.NaN, gradient);
        }

        return results;
    }

    public double[][] FixedInformation(double[] x) => [];
}
