using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>
/// What the covariances imply for the response, or for the latent response behind a link. For rows with random-effect covariates z and w,
/// <code>
/// variance = Σ levels z'Σz + residual        covariance in one unit = Σ that level and those outside it z'Σw
/// </code>
/// The rows shown are the baseline, where every such covariate is 0, and one for each covariate at 1.
/// </summary>
internal static class Marginals
{
    private const string Baseline = "baseline";

    /// <param name="fit">The fit.</param>
    /// <param name="levels">Its levels.</param>
    /// <param name="covariance">Each level's Σ, on the user's scale.</param>
    /// <param name="residual">The rows' own variance.</param>
    public static GlmmFit AddTo(GlmmFit fit, LevelSpec[] levels, Func<int, double[][]> covariance, double residual)
    {
        var terms = new List<string>();
        foreach (LevelSpec level in levels)
            terms.AddRange(Array.FindAll(level.Terms, term => !terms.Contains(term)));
        if (terms.Remove(MatrixLayout.Intercept))
            terms.Insert(0, MatrixLayout.Intercept);
        string Name(int row) => terms[row] == MatrixLayout.Intercept ? Baseline : terms[row] + " = 1";

        double[][][] own = [.. levels.Select((level, l) => Dense.Sandwich(
            Dense.Matrix(terms.Count, level.Terms.Length, (row, j) => Implies(terms[row], level.Terms[j]) ? 1 : 0), covariance(l)))];
        double Shared(int l, int a, int b) => fit.Model.Spec.SharedWith(l).Reverse().Sum(k => own[k][a][b]);
        double Sd(int row) => Math.Sqrt(own.Reverse().Sum(level => level[row][row]) + residual);
        var sds = new Coefficient[terms.Count];
        for (int row = 0; row < sds.Length; row++)
            sds[row] = new Coefficient(Name(row), Wald.Finite(Sd(row)), null);
        var random = new RandomLevel[levels.Length];
        for (int l = 0; l < random.Length; l++)
        {
            var correlations = new List<Coefficient>();
            for (int a = 0; a < sds.Length; a++)
            {
                for (int b = a; b < sds.Length; b++)
                    correlations.Add(new Coefficient($"{Name(a)}, {Name(b)}", Wald.Finite(Shared(l, a, b) / Sd(a) / Sd(b)), null));
            }

            random[l] = fit.Random[l] with { MarginalCorrelations = correlations.AsReadOnly() };
        }

        return fit with { MarginalSds = Array.AsReadOnly(sds), Random = Array.AsReadOnly(random) };
    }

    /// <summary>Whether one column is 1 in the row where another is: an interaction at 1 has its parts at 1.</summary>
    private static bool Implies(string row, string column) =>
        column == MatrixLayout.Intercept || Array.TrueForAll(column.Split(':'), part => Array.IndexOf(row.Split(':'), part) >= 0);
}
