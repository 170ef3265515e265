using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>
/// Draws all units' effects from the normal distribution with their posterior means and covariances, or a unit's class with its posterior
/// probability. With a unit's ancestors ordered first, the root of the covariance of its path extends that of its parent's path. So a
/// unit reuses its ancestors' standard normal variables and adds its own, which keeps the levels' correlations. Crossed levels are
/// correlated through the few variables of <see cref="UnitPosteriors.Shared"/>, which are drawn first.
/// </summary>
internal sealed class PosteriorSampler(FittedModel model, UnitPosteriors[] posteriors)
{
    /// <summary>For each level, each unit's rows of that root, which are q × its path.</summary>
    private readonly double[][] roots = [.. posteriors.Select((_, l) => Roots(posteriors, l))];

    /// <summary>For each level, a hash of each unit's labels, which its random numbers depend on.</summary>
    public long[][] Keys { get; } = Array.ConvertAll(posteriors, level => EffectSampler.Keys(level.Labels));

    /// <summary>Whether this is the posterior itself, as it is for a nested linear model and for a single level of classes.</summary>
    public static bool IsExact(GlmmFit fit) => fit.Random is [{ Classes.Count: > 0 }]
        || (fit.Family.HasNormalErrors && fit.ClassCandidates.Count == 0 && fit.Model.Spec.Shape.Nested == fit.Random.Count);

    /// <summary>Each level's effects, unit after unit, as departures from the level's mean on the internal scale.</summary>
    public double[][] Draw(int seed, int replicate)
    {
        double[][] effects = new double[posteriors.Length][], normals = new double[posteriors.Length][];
        var common = new RandomStream(seed, FormattableString.Invariant($"posterior shared {replicate}"));
        double[] shared = posteriors is [{ Shared: not null, Count: > 0 } first, ..]
            ? Array.ConvertAll(first.Loadings(0, 0).ToArray(), _ => common.NextNormal()) : [];
        for (int l = posteriors.Length - 1; l >= 0; l--)
        {
            var random = new RandomStream(seed, FormattableString.Invariant($"posterior {l} {replicate}"));
            (int q, int path, _, int[]? parents, _, _, _) = posteriors[l];
            (effects[l], normals[l]) = ([.. posteriors[l].Means], new double[posteriors[l].Count * path]);
            (double[][] locations, double[] centre) = (model.Levels[l].Effects.Means, model.Levels[l].Effects.Mean());
            for (int unit = 0, outer = path - q; unit < posteriors[l].Count; unit++)
            {
                random.JumpTo(Keys[l][unit]);
                Span<double> own = normals[l].AsSpan(unit * path, path), b = effects[l].AsSpan(unit * q, q);
                if (outer > 0)
                    normals[l + 1].AsSpan(parents![unit] * outer, outer).CopyTo(own);
                double[]? location = posteriors[l].Membership is not { } shares ? null
                    : locations[EffectSampler.Pick(shares.AsSpan(unit * locations.Length, locations.Length), random.NextDouble())];
                for (int j = 0; j < q; j++)
                {
                    ReadOnlySpan<double> root = roots[l].AsSpan((unit * q + j) * path, path);
                    double expected = b[j] + Dense.Dot(shared, posteriors[l].Loadings(unit, j)) + Dense.Dot(own[..(outer + j)], root);
                    double sd = root[outer + j];
                    b[j] = location is null ? expected + sd * random.NextNormal() : location[j] - centre[j];
                    own[outer + j] = sd > 0 ? (b[j] - expected) / sd : 0;
                }
            }
        }

        return effects;
    }

    private static double[] Roots(UnitPosteriors[] posteriors, int level)
    {
        (int q, int path, _, _, _, _, _) = posteriors[level];
        double[] roots = new double[posteriors[level].Count * q * path];
        double[][] covariance = Dense.Zeros(path);
        var effects = new (UnitPosteriors Level, int Unit, int Effect)[path];
        for (int unit = 0; unit < posteriors[level].Count; unit++)
        {
            for (int l = level, own = unit, end = path; end > 0; end -= posteriors[l++].Effects)
            {
                for (int j = 0; j < posteriors[l].Effects; j++)
                    effects[end - posteriors[l].Effects + j] = (posteriors[l], own, j);
                own = posteriors[l].Parents?[own] ?? 0;
            }

            for (int a = 0; a < path; a++)
            {
                for (int b = 0; b <= a; b++)
                {
                    // A unit keeps its covariances with its own effects first, and then with its ancestors' from the nearest outwards.
                    var (inner, outer) = (effects[a], effects[b]);
                    covariance[a][b] = inner.Level.Covariance(inner.Unit, inner.Effect)[inner.Level.Path - outer.Level.Path + outer.Effect]
                        - Dense.Dot(inner.Level.Loadings(inner.Unit, inner.Effect), outer.Level.Loadings(outer.Unit, outer.Effect));
                }
            }

            double[][] root = Cholesky.Semidefinite(covariance);
            for (int j = 0; j < q; j++)
                root[path - q + j].CopyTo(roots, (unit * q + j) * path);
        }

        return roots;
    }
}
