using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>One draw of a <see cref="Proposal"/>.</summary>
/// <param name="F">Its departure from the centre, in the coordinates of <see cref="UnitScales"/>.</param>
/// <param name="Squares">-2 log of the density of the e that it was made from, less the normal constants: |e|² if e is normal.</param>
internal sealed record Draw(double[] F, double Squares);

/// <summary>
/// An approximation to the posterior of the crossed effects at one ψ₀, with a smooth rule for carrying its draws to any ψ nearby:
/// <code>
/// at ψ₀      u = centre + scale × L⁻ᵀ e,    where S = L L' and the entries of e are independent
/// at ψ       each unit's u is moved as its <see cref="UnitScales"/> are, and all by Slopes'(ψ - ψ₀)
/// </code>
/// An entry of e is standard normal, unless it has one of the <see cref="Shapes"/>. Any such rule leaves importance sampling unbiased.
/// A good one keeps the weights from depending on ψ, and so takes the noise out of the gradient.
/// </summary>
/// <param name="Model">The model.</param>
/// <param name="X">ψ₀.</param>
/// <param name="Centre">The mean of u there.</param>
/// <param name="Curvature">The curvature there.</param>
/// <param name="Linear">The h of <see cref="UnitScales"/>.</param>
/// <param name="Slopes">For each parameter, the further movement of u with it.</param>
/// <param name="Scale">Corrects the spread for what S leaves out.</param>
internal sealed record Proposal(
    CrossedModel Model, double[] X, double[] Centre, OuterCurvature Curvature, double[] Linear, double[][] Slopes, double Scale)
{
    private UnitScales Own { get; } = UnitScales.Of(Model.Effects, Model.Factors(X), Curvature.Blocks, Linear);

    /// <summary>For each entry of e that is not normal, its distribution before its mean is subtracted; null if all are normal.</summary>
    public UnitShape?[]? Shapes { get; init; }

    /// <summary>
    /// The log density of a draw at ψ is minus this, less half its squares and the Jacobian there. Constants that g has too are left out.
    /// </summary>
    public double LogVolume => Centre.Length * Math.Log(Scale) - Curvature.Factor.LogDeterminant(Centre.Length) / 2 - Own.LogJacobian;

    /// <summary>The proposal around a point; null where the arithmetic fails.</summary>
    /// <param name="model">The model.</param>
    /// <param name="rule">The rule for the nested effects.</param>
    /// <param name="x">ψ₀.</param>
    /// <param name="centre">The centre.</param>
    /// <param name="earlier">A proposal nearby, whose scale and measured slopes are kept.</param>
    public static Proposal? At(CrossedModel model, QuadratureObjective rule, double[] x, double[] centre, Proposal? earlier)
    {
        if (OuterCurvature.Integrated(model, rule, x, centre) is not { } curvature)
            return null;
        int m = centre.Length;
        double[] b = model.Effects.Times(model.Factors(x), centre), linear = curvature.Scores[..m];
        foreach ((CrossedTerm term, double[] blocks) in model.Effects.Terms.Zip(curvature.Blocks))
        {
            for (int i = 0, q = term.Width; i < term.Units * q; i++)
                linear[term.First + i] += Dense.Dot(blocks.AsSpan(i * q, q), b.AsSpan(term.First + i - i % q));
        }

        // The factor's rows for β give the slopes -S⁻¹ S_uβ.
        double[][] slopes = new double[x.Length][];
        for (int i = 0; i < x.Length; i++)
        {
            if (i < model.Parameters.Fixed)
                curvature.Factor.Backward(slopes[i] = Dense.Scale([.. curvature.Factor.Row(m + i)[..m]], -1));
            else
                slopes[i] = earlier?.Slopes[i] ?? new double[m];
        }

        return new Proposal(model, x, centre, curvature, linear, slopes, earlier?.Scale ?? 1);
    }

    public UnitScales ScalesAt(double[] x) => UnitScales.Of(Model.Effects, Model.Factors(x), Curvature.Blocks, Linear);

    /// <summary>What the image of a draw under <see cref="ScalesAt"/> is added to.</summary>
    public double[] OriginAt(double[] x)
    {
        double[] origin = [.. Centre];
        Own.AddTo(Model.Effects, null, -1, origin);
        for (int i = 0; i < x.Length; i++)
            origin = x[i] == X[i] ? origin : Dense.Add(origin, Slopes[i], x[i] - X[i]);
        return origin;
    }

    public double[] CentreAt(double[] x)
    {
        double[] centre = OriginAt(x);
        ScalesAt(x).AddTo(Model.Effects, null, 1, centre);
        return centre;
    }

    /// <summary>
    /// Antithetic pairs, one after another. The first pairs are the same however many there are. No pairs give the centre.
    /// </summary>
    public Draw[] Draw(int pairs)
    {
        if (pairs == 0)
            return [new Draw(new double[Centre.Length], 0)];
        var draws = new Draw[2 * pairs];
        double[][] normals = Normals(pairs);
        Workers.For(pairs, Model.Threads, pair =>
        {
            Draw first = draws[2 * pair] = Mix(Shaped(normals[pair], 1));
            draws[2 * pair + 1] = Shapes is null ? first with { F = Dense.Scale(first.F, -1) } : Mix(Shaped(normals[pair], -1));
        });
        return draws;
    }

    /// <summary>The mean over those draws of the slope of the log density of e.</summary>
    public double[] MeanScore(int pairs)
    {
        double[] mean = new double[Centre.Length];
        foreach (double[] normal in Normals(pairs))
            Dense.AddTo(mean, Dense.Add(Shaped(normal, 1).Scores, Shaped(normal, -1).Scores), 0.5 / pairs);
        return mean;
    }

    /// <summary>The covariance of u at ψ₀, which is L⁻ᵀ Var(e) L⁻¹ times the square of the scale.</summary>
    public LowerTriangle Covariance()
    {
        LowerTriangle root = Shapes is null ? Curvature.Factor : new LowerTriangle(Centre.Length);
        for (int i = 0; i < Shapes?.Length; i++)
        {
            for (int j = 0; j <= i; j++)
                root.Row(i)[j] = Curvature.Factor[i, j] / (Shapes[j]?.Sd ?? 1);
        }

        LowerTriangle covariance = root.Inverse(Centre.Length);
        covariance.Scale(Scale * Scale);
        return covariance;
    }

    private double[][] Normals(int count) => OrthogonalNormals.Draw(count, Centre.Length, Model.Problem.Options.Seed, Model.Threads);

    /// <summary>The e whose entries lie at the same quantiles as those of a normal vector, or of its opposite.</summary>
    private Variates Shaped(double[] normal, int sign)
    {
        double[] values = Dense.Scale(normal, sign), scores = Dense.Scale(normal, -sign);
        double squares = 0;
        for (int j = 0; j < values.Length; j++)
        {
            if (Shapes?[j] is not { } shape)
            {
                squares += values[j] * values[j];
                continue;
            }

            (double value, double logDensity, scores[j]) = shape.Quantile(DoubleLane.Widen(Probit.Cdf<DoubleLane>(values[j])));
            values[j] = value - shape.Mean;
            squares -= 2 * logDensity + Math.Log(2 * Math.PI);
        }

        return new Variates(values, scores, squares);
    }

    private Draw Mix(Variates e)
    {
        Curvature.Factor.Backward(e.Values);
        Own.Standardise(Model.Effects, e.Values);
        return new Draw(Dense.Scale(e.Values, Scale), e.Squares);
    }

    /// <summary>A value of e, with the slope of its log density and its <see cref="Crossed.Draw.Squares"/>.</summary>
    private sealed record Variates(double[] Values, double[] Scores, double Squares);
}
