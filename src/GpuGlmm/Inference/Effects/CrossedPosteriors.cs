using GpuGlmm.Estimation;
using GpuGlmm.Estimation.Crossed;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>
/// Completes the units' posteriors where levels are crossed. The crossed units get their covariances, and the nested ones inherit the
/// uncertainty of the crossed effects. The covariances between all pairs of units would be too many to keep. So each unit keeps those with
/// the crossed levels' mean effects, given which the units of a complete layout are independent, and what that leaves out wherever it is
/// notable. See docs/methods/crossed-effects.md, "The errors of predictions".
/// </summary>
internal sealed class CrossedPosteriors(CrossedPosterior posterior, UnitPosteriors[] levels)
{
    /// <summary>A covariance below this share of the variance that it would be added to moves a standard error by 1% at most.</summary>
    private const double Notable = 0.01;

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
        {
            levels[l] = levels[l] with
            {
                Shared = new double[checked(levels[l].Means.Length * shared.Length)],
                Pairs = new PairCovariance[levels[l].Count][],
            };
            Array.Fill(levels[l].Pairs!, []);
        }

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

        foreach (CrossedTerm term in effects.Terms[..^1])
            Workers.For(term.Units, posterior.Model.Threads, unit => PairCrossed(term, unit));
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
            double[] mixed = new double[path], givenCrossed = new double[q];
            for (int u = 0; u < ids.Length; u++)
            {
                for (int j = 0; j < q; j++)
                {
                    givenCrossed[j] = levels[l].Covariance(ids[u], j)[j];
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

                PairNested(l, ids[u], batch.Levels[l].ColumnsOf(u), effect => inherited.Row(l, u, effect)[path..], givenCrossed);
            }
        }
    }

    /// <summary>Keeps a nested unit's notable covariances with the crossed effects that its rows have.</summary>
    /// <param name="l">Its level.</param>
    /// <param name="unit">Its number.</param>
    /// <param name="columns">Those effects' positions, and then some for β. A crossed unit's effects are all there or all absent.</param>
    /// <param name="covariances">For each of the unit's standardised effects, its covariances with the u of those columns.</param>
    /// <param name="variances">Each own effect's variance if the crossed effects were known. A prediction's is about that, or more.</param>
    private void PairNested(int l, int unit, ReadOnlySpan<int> columns, Func<int, Span<double>> covariances, double[] variances)
    {
        List<PairCovariance>? pairs = null;
        for (int j = 0; j < variances.Length; j++)
        {
            double[] withU = new double[columns.Length];
            for (int d = 0; d <= j; d++)
                Dense.AddTo(withU, covariances(d), factors[l][j][d]);
            for (int c = 0; c < columns.Length && columns[c] < effects.Count; c++)
            {
                (int level, int other, int e) = Locate(columns[c]);
                double covariance = Dense.Dot(factors[level][e], withU.AsSpan(c - e));
                double excess = covariance - Dense.Dot(levels[l].Loadings(unit, j), levels[level].Loadings(other, e));
                if (Math.Abs(excess) > Notable * variances[j])
                    (pairs ??= []).Add(new PairCovariance(j, columns[c], excess));
            }
        }

        levels[l].Pairs![unit] = pairs?.ToArray() ?? [];
    }

    /// <summary>Keeps a crossed unit's notable covariances with the effects of all later crossed levels.</summary>
    private void PairCrossed(CrossedTerm term, int unit)
    {
        UnitPosteriors own = levels[term.Level];
        List<PairCovariance> pairs = [];
        for (int j = 0, first = term.First + unit * term.Width; j < term.Width; j++)
        {
            double[] withU = new double[effects.Count];
            for (int k = term.End; k < withU.Length; k++)
                withU[k] = Dense.Dot(factors[term.Level][j], posterior.Covariance.Row(k)[first..]);
            double[] covariances = effects.Times(factors, withU);
            for (int k = term.End; k < covariances.Length; k++)
            {
                (int level, int other, int e) = Locate(k);
                (double left, double right) = (own.Covariance(unit, j)[j], levels[level].Covariance(other, e)[e]);
                double excess = covariances[k] - Dense.Dot(own.Loadings(unit, j), levels[level].Loadings(other, e));
                if (Math.Abs(excess) > Notable * Math.Min(Math.Max(left, right), left + right + 2 * covariances[k]))
                    pairs.Add(new PairCovariance(j, k, excess));
            }
        }

        own.Pairs![unit] = [.. pairs];
    }

    private (int Level, int Unit, int Effect) Locate(int position)
    {
        CrossedTerm term = effects.TermOf(position);
        (int unit, int effect) = Math.DivRem(position - term.First, term.Width);
        return (term.Level, unit, effect);
    }
}
