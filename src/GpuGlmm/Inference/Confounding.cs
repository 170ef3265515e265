using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>
/// Finds variances that the layout of the data cannot determine, whatever the responses. The information need not show them: the error
/// of the quadrature or of the search tilts a flat ridge, and some point of it then looks like a maximum.
/// </summary>
internal sealed class Confounding(FitProblem problem)
{
    /// <summary>The rank check takes the fourth power of the number of columns of Z.</summary>
    private const int MostColumns = 12;

    /// <summary>An eigenvalue of the scaled traces below this is rounding.</summary>
    private const double SmallestEigenvalue = 1e-11;

    /// <summary>A smaller loading on an eigenvector of zero is rounding.</summary>
    private const double LeastLoading = 0.01;

    /// <summary>Whether each row has a variance of its own, estimated or latent, that a level's can stand in for.</summary>
    private readonly bool latent = problem.Parameters.Family.HasAdditiveError(problem.Size.UnitWeights)
        && problem.Spec.Shape.Dispersion is null or { Offsets: [], Columns.Length: 1 };

    /// <summary>The rank check takes only the nested levels. A crossed level's slopes are left to the information.</summary>
    private readonly int nested = problem.Spec.Shape.Nested;

    /// <summary>For each level, why its covariance is not determined, or null.</summary>
    public string?[] Reasons { get; } = new string?[problem.Parameters.Levels.Length];

    /// <summary>Whether the rows' own variance is undetermined too.</summary>
    public bool OfRows { get; private set; }

    public static Confounding Find(FitProblem problem)
    {
        var confounding = new Confounding(problem);
        for (int l = 0; l < confounding.Reasons.Length; l++)
            confounding.Reasons[l] = confounding.Twin(l);
        if (problem.Spec.Shape.WithoutCrossed().Random.Length is >= 2 and <= MostColumns)
            confounding.FindDependent();
        return confounding;
    }

    private string? Twin(int l)
    {
        (long[] units, LevelParameters[] levels) = (problem.Size.Units, problem.Parameters.Levels);
        string Reason(string twin) => $"The variance of {problem.Spec.Levels[l].Group} cannot be told from {twin}. Remove one of the two.";
        int[] WithVariance(int level) => [.. levels[level].Diagonal.Select(e => levels[level].Shape.Columns[levels[level].Entries[e].Row])];
        int[] columns = WithVariance(l);
        for (int other = 0; other < levels.Length; other++)
        {
            if (other != l && problem.Spec.Levels[other].FirstTwin == problem.Spec.Levels[l].FirstTwin && units[other] == units[l]
                && WithVariance(other).Intersect(columns).Any())
                return Reason($"that of {problem.Spec.Levels[other].Group}: the two have the same units, one child in each parent");
        }

        if (!latent || units[l] != problem.Size.Rows || !columns.Any(column => problem.Spec.Shape.Random[column] == DesignColumn.One))
            return null;
        OfRows = true;
        return Reason("the rows' own: each of its units has one row");
    }

    /// <summary>The covariances are determined only if the matrices V_a of <see cref="VarianceTraces"/> are independent.</summary>
    private void FindDependent()
    {
        CovarianceEntry[] entries = [.. problem.Parameters.Levels[..nested].SelectMany((level, l) => level.CovarianceEntries
            .Select(entry => new CovarianceEntry(l, level.Shape.Columns[entry.Row], level.Shape.Columns[entry.Column])))];
        double[][] traces = VarianceTraces.Of(problem, entries);
        Explain(Undetermined(traces, entries.Length), "a slope does not vary enough within the units");
        if (latent && Undetermined(traces, entries.Length + 1) is [.., true] withRows)
        {
            OfRows = true;
            Explain(withRows, "its units have no more rows than effects, so it cannot be told from the rows' own variance");
        }

        void Explain(bool[] undetermined, string cause)
        {
            foreach (int l in entries.Where((_, a) => undetermined[a]).Select(entry => entry.Level))
            {
                LevelSpec spec = problem.Spec.Levels[l];
                Reasons[l] ??= $"The data cannot determine the covariance of {string.Join(", ", spec.Terms)} in {spec.Group}: {cause}. "
                    + "Remove a slope, or its correlations with ||.";
            }
        }
    }

    /// <summary>Which of the first matrices take part in a dependence among them.</summary>
    private static bool[] Undetermined(double[][] traces, int count)
    {
        double[][] unit = Dense.Matrix(count, count, (a, b) =>
            (traces[a][b] == 0 ? 0 : traces[a][b] / Math.Sqrt(traces[a][a] * traces[b][b])) - (a == b ? SmallestEigenvalue : 0));
        bool[] undetermined = new bool[count];
        if (Cholesky.Of(unit) is not null)
            return undetermined;
        (double[] values, double[][] vectors) = Dense.Eigen(unit);
        for (int v = 0; v < values.Length && values[v] <= 0; v++)
        {
            for (int a = 0; a < count; a++)
                undetermined[a] |= Math.Abs(vectors[v][a]) > LeastLoading;
        }

        return undetermined;
    }
}
