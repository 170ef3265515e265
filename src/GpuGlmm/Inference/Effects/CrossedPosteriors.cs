using GpuGlmm.Estimation;
using GpuGlmm.Estimation.Crossed;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>
/// Completes the units' posteriors where levels are crossed. The crossed units get their covariances, and the nested ones inherit the
/// uncertainty of the crossed effects. The covariances between all pairs of units would be too many to keep, so each unit keeps only those
/// with the crossed levels' mean effects. In a complete layout two units of different levels are independent given those means.
/// </summary>
internal sealed class CrossedPosteriors(CrossedPosterior posterior, UnitPosteriors[] levels)
{
    private readonly CrossedEffects effects = posterior.Model.Effects;
    private readonly double[][][] factors = posterior.Model.Factors(posterior.X);

    /// <summary>Writes the crossed units' posterior means at ψ, for the levels that have a target.</summary>
    public static void CollectMeans(CrossedPosterior posterior, double[] x, double[]?[] means)
    {
        double[] b = posterior.Model.Effects.Times(posterior.Model.Factors(x), posterior.MeanAt(x));
        foreach (CrossedTerm term in posterior.Model.Effects.Terms.Where(term => means[term.Level] is not null))
            b.AsSpan(term.First..term.End).CopyTo(means[term.Level]);
    }

    public void Complete(FitProblem part)
    {
        double[][] shared = SharedDirections();
        for (int l = 0; l < levels.Length; l++)
            levels[l] = levels[l] with { Shared = new double[checked(levels[l].Means.Length * shared.Length)] };
        double[][] loadings = Array.ConvertAll(shared, direction => effects.Times(factors, direction));
        foreach (CrossedTerm term in effects.Terms)
        {
            UnitPosteriors level = levels[term.Level];
            for (int unit = 0, q = term.Width, first = term.First; unit < term.Units; unit++, first += q)
            {
                double[][] own = Dense.Sandwich(factors[term.Level], Dense.Matrix(q, q, (i, j) =>
                    posterior.Covariance[first + i, first + j]));
                for (int j = 0; j < q; j++)
                {
                    own[j].CopyTo(level.Covariance(unit, j));
                    for (int f = 0; f < shared.Length; f++)
                        level.Loadings(unit, j)[f] = loadings[f][first + j];
                }
            }
        }

        posterior.VisitModes(part, batch => AddInherited(batch, shared));
    }

    /// <summary>The covariances of u with independent standard combinations of the crossed levels' mean effects.</summary>
    private double[][] SharedDirections()
    {
        int[] mean = new int[effects.Count];
        int count = 0;
        foreach (CrossedTerm term in effects.Terms)
        {
            for (int k = term.First; k < term.End; k++)
                mean[k] = count + (k - term.First) % term.Width;
            count += term.Width;
        }

        double[][] covariances = Dense.Matrix(effects.Count, count, (_, _) => 0), ofMeans = Dense.Zeros(count);
        for (int i = 0; i < mean.Length; i++)
        {
            ReadOnlySpan<double> row = posterior.Covariance.Row(i);
            for (int j = 0; j < i; j++)
            {
                covariances[i][mean[j]] += row[j];
                covariances[j][mean[i]] += row[j];
            }

            covariances[i][mean[i]] += row[i];
        }

        for (int i = 0; i < mean.Length; i++)
            ofMeans[mean[i]] = Dense.Add(ofMeans[mean[i]], covariances[i]);
        return Dense.Transpose(Array.ConvertAll(covariances, Cholesky.OfNearest(ofMeans).Forward));
    }

    private void AddInherited(NestedElimination batch, double[][] shared)
    {
        var inherited = NestedCovariance.Of(batch, posterior.Covariance, inheritedOnly: true);
        double[][][] moves = Array.ConvertAll(shared, direction => batch.Backward(null, direction));
        for (int l = 0; l < batch.Levels.Length; l++)
        {
            (int q, int path, int[] ids) = (batch.Levels[l].Own, batch.Levels[l].Path, batch.Rows.Batch.Levels[l].Ids);
            double[] mixed = new double[path];
            for (int u = 0; u < ids.Length; u++)
            {
                for (int j = 0; j < q; j++)
                {
                    Array.Clear(mixed);
                    for (int e = 0; e < q * path; e++)
                        mixed[e % path] += factors[l][j][e / path] * inherited.Row(l, u, e / path)[e % path];
                    for (int other = l, first = 0; first < path; first += factors[other++].Length)
                    {
                        for (int k = 0; k < factors[other].Length; k++)
                            levels[l].Covariance(ids[u], j)[first + k] += Dense.Dot(factors[other][k], mixed.AsSpan(first));
                    }

                    for (int f = 0; f < shared.Length; f++)
                        levels[l].Loadings(ids[u], j)[f] = Dense.Dot(factors[l][j], moves[f][l].AsSpan(u * path));
                }
            }
        }
    }
}
