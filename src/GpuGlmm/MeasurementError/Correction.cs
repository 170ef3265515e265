using System.Globalization;
using GpuGlmm.Estimation;
using GpuGlmm.Numerics;

namespace GpuGlmm.MeasurementError;

/// <summary>
/// β = (M - cΣ)⁻¹ X'Y / n, with M = X'X / n and Σ the errors' covariance. The naive estimator has c = 0 and the moment estimator c = 1.
/// Fuller's has c = min(1, λ - 1/n) - α/n, where λ is the smallest root of |Z'Z / n - λ diag(0, Σ)| = 0 and Z = (Y, X).
/// docs/methods/measurement-error.md derives these estimators and their standard errors.
/// </summary>
/// <remarks>
/// With v = Y - Xβ, the estimate solves the sum over rows of ψ = X'v + cΣβ = 0, and its covariance is the sandwich of ψ. Where a
/// reliability stands for an error variance, Σ in ψ is the row's own contribution to the estimate of Σ.
/// The work is done on the design's scaled columns: β(user) = Map β, and a predictor's error moves them by its row of Map.
/// </remarks>
internal sealed class Correction
{
    private readonly LeastSquares naive;
    private readonly KnownErrors errors;
    private readonly double[][] map, noisyRows, sigma;

    public Correction(LeastSquares naive, KnownErrors errors, double[][] map)
    {
        (this.naive, this.errors, this.map) = (naive, errors, map);
        noisyRows = Array.ConvertAll(errors.Predictors, x => map[x.Column]);
        sigma = Dense.Sandwich(Dense.Transpose(noisyRows), errors.Covariance);

        // M⁻¹ and (Z'Z / n)⁻¹ at the noisy predictors. The second follows from the first by partitioned inversion.
        double[][] whitened = Array.ConvertAll(noisyRows, naive.Moments.Forward);
        double[][] inverse = Dense.MultiplyTransposed(whitened, whitened);
        double[] b = Dense.Multiply(noisyRows, naive.Coefficients);
        PredictorRoot = SmallestRoot(inverse);
        Root = SmallestRoot(Dense.Matrix(b.Length, b.Length, (i, j) => inverse[i][j] + b[i] * b[j] / naive.MeanSquare));
    }

    /// <summary>λ: the largest multiple of Σ that leaves a model variance of zero or more. Infinite if Σ is zero.</summary>
    public double Root { get; }

    /// <summary>The multiple of Σ at which M - cΣ stops being positive definite. It is at least λ.</summary>
    public double PredictorRoot { get; }

    public double FullerMultiple(double alpha) => Math.Min(1, Root - 1.0 / naive.Count) - alpha / naive.Count;

    /// <summary>The regression at one c, on the user's scale.</summary>
    public CorrectedRegression At(double c)
    {
        int n = naive.Count, k = naive.Size;
        Cholesky corrected =
            (c < PredictorRoot ? Cholesky.Of(Dense.Matrix(k, k, (i, j) => naive.Moments.Matrix[i][j] - c * sigma[i][j])) : null)
            ?? throw TooMuchError();
        double[] shift = corrected.Solve(Dense.Scale(Dense.Multiply(sigma, naive.Coefficients), c));
        double[] beta = Dense.Add(naive.Coefficients, shift), noisyBeta = Dense.Multiply(noisyRows, beta);
        double[] pull = Dense.Multiply(sigma, beta);
        double square = naive.MeanSquare + Dense.Dot(shift, Dense.Multiply(naive.Moments.Matrix, shift));

        double[] residuals = new double[n], psi = new double[k];
        double[][] meat = Dense.Matrix(k, k, (_, _) => 0);
        double varianceMeat = 0;
        naive.ForEachRow((row, x) =>
        {
            double v = residuals[row] = naive.Residuals[row] - Dense.Dot(x, shift), phi = v * v - square;
            for (int j = 0; j < k; j++)
                psi[j] = x[j] * v + c * pull[j];
            for (int p = 0; p < noisyBeta.Length; p++)
            {
                double influence = errors.Predictors[p].VarianceInfluence(row) * noisyBeta[p];
                phi -= influence * noisyBeta[p];
                for (int j = 0; j < k; j++)
                    psi[j] += c * influence * noisyRows[p][j];
            }

            varianceMeat += phi * phi;
            LeastSquares.AddSquare(meat, psi);
        });

        double divisor = (double)n * (n - k);
        double[] spread =
            Array.ConvertAll(Array.ConvertAll(map, corrected.Solve), a => Math.Sqrt(Dense.Dot(a, Dense.Multiply(meat, a)) / divisor));
        return new CorrectedRegression(
            Dense.Multiply(map, beta), spread, square - Dense.Dot(beta, pull), Math.Sqrt(varianceMeat / divisor), residuals);
    }

    /// <summary>The smallest root of |A - λΣ| = 0, from the noisy block of A⁻¹ = L L': one over L'ΣL's largest eigenvalue.</summary>
    private double SmallestRoot(double[][] inverse) =>
        1 / Math.Max(0, Dense.Eigen(Dense.Sandwich(Dense.Transpose(Cholesky.OfNearest(inverse).Lower), errors.Covariance)).Values[^1]);

    private GlmmException TooMuchError()
    {
        // A predictor's variance given all the others is the reciprocal of its diagonal entry of M⁻¹.
        (NoisyPredictor worst, double error, double left) = errors.Predictors
            .Select((x, p) => (x, Error: errors.Covariance[p][p], Left: 1 / naive.Moments.Norm(noisyRows[p])))
            .MaxBy(x => x.Error / x.Left);
        return new GlmmException("The stated errors are as large as the variation in the predictors, so the corrected moment matrix is not "
            + $"positive definite and there is no estimate. They would have to be below {Share(PredictorRoot)} of their stated variances. "
            + $"The worst is {worst.Name}: its error variance is {Short(error)}, "
            + $"and its variance given the other predictors is {Short(left)}. "
            + "Check the errors, drop a predictor that nearly repeats it, or in a small sample try Fuller's estimator.");
    }

    public static string Share(double multiple) => Short(100 * multiple) + "%";

    public static string Short(double value) => value.ToString("G4", CultureInfo.InvariantCulture);
}

/// <summary>One estimator's results.</summary>
/// <param name="Coefficients">β.</param>
/// <param name="StandardErrors">Those of β.</param>
/// <param name="Variance">σ² = mean(v²) - β'Σβ, which may be negative.</param>
/// <param name="VarianceError">Its standard error.</param>
/// <param name="Residuals">v.</param>
internal sealed record CorrectedRegression(
    double[] Coefficients, double[] StandardErrors, double Variance, double VarianceError, double[] Residuals);
