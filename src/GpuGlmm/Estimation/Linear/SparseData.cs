using System.Runtime.CompilerServices;
using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation.Linear;

/// <summary>
/// The data of a linear model whose many columns come from factors, which stay sparse. β is found by Newton's steps on residuals from
/// the rows, so a factorisation of X'V⁻¹X serves for as long as the variances stay near those that it was made at.
/// See docs/methods/linear-models.md, "Wide models".
/// </summary>
internal sealed class SparseData : ILinearData
{
    /// <summary>The form pays from this many columns, if a row has entries in no more than this share of them.</summary>
    private const double FewestColumns = 64, MostDensity = 0.2;

    /// <summary>
    /// X'V⁻¹X is a difference here, and loses a digit for each power of ten between the variances. Data whose squares within units are
    /// a smaller share than these, of the residuals' and of the response's, are left to <see cref="ReducedData"/>.
    /// </summary>
    private const double LeastWithinShare = 1e-5, LeastResponseShare = 1e-16;

    /// <summary>With effects of this many residual SDs, the innermost units' are as good as fixed.</summary>
    private const double NearlyFixed = 100;

    /// <summary>The decrement after whose step β is at its best; and the share of it that a step may leave, on old factors.</summary>
    private const double Tolerance = 1e-12, SlowShare = 0.01;

    /// <summary>Steps on fresh factors, each of which leaves only rounding.</summary>
    private const int FreshSteps = 3;

    /// <summary>The step of a central difference in an entry of Λ, as a share of the entry or of the second figure.</summary>
    private const double Step = 1e-4, LeastEntry = 0.01;

    private readonly ModelShape shape;
    private readonly int p, r;
    private double[][] design = [];
    private double[] latest;
    private Cholesky? factored;

    private SparseData(ModelShape shape) =>
        (this.shape, p, r, latest) = (shape, shape.Fixed.Length, shape.Random.Length, new double[shape.Fixed.Length]);

    public double ResponseSquares { get; private set; }

    public double ResidualSquares { get; private set; }

    public double WithinSquares { get; private set; }

    public double WithinRank { get; private set; }

    /// <summary>Returns null for a model that is better fitted in dense form.</summary>
    public static SparseData? Of(FitProblem problem)
    {
        ModelShape shape = problem.Spec.Shape;
        int p = shape.Fixed.Length, r = shape.Random.Length;
        if (p < FewestColumns || SparseSquares.Runs(shape.Fixed).Length > MostDensity * p)
            return null;
        var data = new SparseData(shape);
        data.design = data.Accumulate(problem, [], rows: true);
        data.ResponseSquares = data.Products(problem, [], data.latest)[p];
        double[][] within = r == 0 ? [] : [[.. Dense.Identity(r).SelectMany(row => Dense.Scale(row, NearlyFixed))]];
        if ((data.factored = Cholesky.Of(data.Information(problem, within))) is null)
            return null;
        data.latest = data.factored.Solve(data.Products(problem, within, data.latest));
        data.ResidualSquares = data.Products(problem, [], data.latest)[p];

        double[] sums = problem.Sum(2, (device, index, batch, sums) =>
        {
            var rows = RowProducts.Open(shape, data.latest, device, index, batch);
            (UnitMatrix reduced, UnitMatrix inverse) = rows.ReduceResidual(sums);
            rows.Leaves.TotalProduct(reduced[.., ..r].Diagonal.T, inverse.Diagonal.T, sums[1..]);
        });
        (data.WithinSquares, data.WithinRank) = (sums[0], sums[1] + p);
        return sums[0] > Math.Max(LeastWithinShare * data.ResidualSquares, LeastResponseShare * data.ResponseSquares)
            && sums[0] is > 1e-100 and < 1e100 ? data : null;
    }

    public FixedPart? At(FitProblem problem, double[][] factors, double sigma, double[]? beta)
    {
        bool reml = problem.Options.Reml;
        if (reml && !Refactor(problem, factors))
            return null;
        double[] slope = beta is null ? new double[p] : Products(problem, factors, beta)[..p];
        beta ??= Best(problem, factors, sigma, fresh: reml);
        if (beta is null)
            return null;
        UnitMatrix Rows(Workspace device, int index, Batch batch, Span<double> squares)
        {
            UnitMatrix rows = RowProducts.Open(shape, beta, device, index, batch).ReduceResidual(squares, 1 / sigma).Rows;
            rows[.., r..].Scale(1 / sigma);
            return rows;
        }

        var part = new FixedPart(beta, slope, () => Information(problem, factors), Rows);
        return !reml ? part : part with
        {
            LogDeterminant = factored!.LogDeterminant(),
            DeterminantSlopes = DeterminantSlopes(problem, factors, factored.Inverse()),
        };
    }

    private bool Refactor(FitProblem problem, double[][] factors)
    {
        Cholesky? fresh = Cholesky.Of(Information(problem, factors));
        factored = fresh ?? factored;
        return fresh is not null;
    }

    private double[]? Best(FitProblem problem, double[][] factors, double sigma, bool fresh)
    {
        double[] beta = latest;
        double previous = double.MaxValue;
        for (int steps = 0; steps < FreshSteps; steps += fresh ? 1 : 0)
        {
            double[] slope = Products(problem, factors, beta)[..p];
            double[] step = factored!.Solve(slope);
            if (!fresh && !(Dense.Dot(step, slope) < SlowShare * previous))
            {
                if (!(fresh = Refactor(problem, factors)))
                    return null;
                step = factored.Solve(slope);
            }

            (beta, previous) = (Dense.Add(beta, step), Dense.Dot(step, slope));
            if (!double.IsFinite(previous))
                return null;
            if (previous < Tolerance * sigma * sigma)
                break;
        }

        return latest = beta;
    }

    /// <summary>[X e]'V⁻¹e.</summary>
    private double[] Products(FitProblem problem, double[][] factors, double[] beta) => problem.Sum(p + 1, (_, _, batch, sums) =>
    {
        double[] products = new double[p + 1];
        [MethodImpl(Hot.Loop)]
        void Add(double weight, Span<int> columns, Span<double> values)
        {
            double scale = columns.LastIndexOf(p) is >= 0 and int residual ? weight * values[residual] : 0;
            for (int k = 0; k < columns.Length; k++)
                products[columns[k]] += scale * values[k];
        }

        new SparseSquares(shape, batch, factors) { Beta = beta, Rows = Add, Units = Add }.Visit();
        products.CopyTo(sums);
    });

    /// <summary>X'V⁻¹X.</summary>
    private double[][] Information(FitProblem problem, double[][] factors)
    {
        double[][] information = Accumulate(problem, factors, rows: false);
        for (int i = 0; i < p; i++)
            Dense.AddTo(information[i].AsSpan(0, i + 1), design[i]);
        return Dense.Mirror(information);
    }

    /// <summary>The lower triangle of the sum of the units' terms, and of the rows' if they are asked for.</summary>
    private double[][] Accumulate(FitProblem problem, double[][] factors, bool rows)
    {
        double[][] lower = Dense.Zeros(p);
        var sum = new SparseSum(lower);
        problem.Executor.Sum(1, (_, index, batch, _) =>
        {
            var terms = new SparseSum.Terms();
            void Keep(double weight, Span<int> columns, Span<double> values) => terms.Keep(weight / problem.WeightScale, columns, values);
            new SparseSquares(shape, batch, factors) { Rows = rows ? Keep : null, Units = Keep }.Visit();
            sum.Add(index, terms);
        });
        return Array.ConvertAll(lower, problem.Executor.AcrossRanks);
    }

    /// <summary>With C = (X'V⁻¹X)⁻¹ held fixed, tr(C X'V⁻¹X) has the gradient of log |X'V⁻¹X|, and needs no factorisation.</summary>
    private double[][] DeterminantSlopes(FitProblem problem, double[][] factors, double[][] inverse)
    {
        double[][] slopes = Array.ConvertAll(factors, factor => new double[factor.Length]);
        for (int l = 0; l < factors.Length; l++)
        {
            foreach (int index in LinearLikelihood.FactorIndices(problem.Parameters.Levels[l]))
            {
                double step = Step * Math.Max(Math.Abs(factors[l][index]), LeastEntry);
                double TraceAt(double move) => Trace(problem, inverse,
                    [.. factors.Select((factor, k) => k == l ? Dense.Add(factor, Dense.Basis(factor.Length, index, move)) : factor)]);
                slopes[l][index] = (TraceAt(-step) - TraceAt(step)) / (4 * step);
            }
        }

        return slopes;
    }

    private double Trace(FitProblem problem, double[][] inverse, double[][] factors) => problem.Sum(1, (_, _, batch, sums) =>
    {
        var terms = new SparseSum.Terms();
        new SparseSquares(shape, batch, factors) { Units = terms.Keep }.Visit();
        sums[0] = terms.TraceWith(inverse);
    })[0];
}
