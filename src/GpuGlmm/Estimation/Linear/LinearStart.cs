namespace GpuGlmm.Estimation.Linear;

/// <summary>
/// Starting values of the right order of magnitude, which also set the scale of the search. σ comes from the regression within units.
/// Each variance starts too large, and is multiplied by the ratio of its two <see cref="FactorScores"/> (the Fellner-Schall update)
/// until it settles. That takes a few steps even if it must fall by a factor of 1e12.
/// </summary>
internal static class LinearStart
{
    /// <summary>The least share of a unit's estimated effect that starts as signal: a variance of zero is a saddle.</summary>
    private const double LeastReliability = 0.05;

    /// <summary>Residuals this small beside the response are its own rounding.</summary>
    private const double Rounding = 1e-15;

    /// <summary>Enough for a variance that only halves at each step to fall by 1e12.</summary>
    private const int MostSteps = 40;

    /// <summary>A variance that changes by less than this factor is near enough for Newton's method.</summary>
    private const double Settled = 1.25;

    public static LinearPoint Find(LinearObjective objective, bool complete)
    {
        FitProblem problem = objective.Likelihood.Problem;
        double[] x = Guess(problem, objective.Likelihood.Data);
        for (int step = 0; ; step++)
        {
            LinearPoint point = objective.At(x, profile: true, complete) ?? throw new GlmmException(
                "The likelihood cannot be computed at the starting values. Look for nearly collinear columns or extreme values.");
            x = [.. point.Position.X];
            if (!Rescale(problem, point.Scores, x) || step == MostSteps)
                return point;
        }
    }

    private static double[] Guess(FitProblem problem, ILinearData data)
    {
        ParameterMap parameters = problem.Parameters;
        double rows = problem.Facts.Weight, degrees = rows - data.WithinRank, total = data.ResidualSquares / rows;
        bool replicated = degrees > 0.5;
        if (problem.Options.Reml && rows <= parameters.Fixed)
            throw new GlmmException($"REML needs more rows, counted by their weights, than the {parameters.Fixed} fixed effects.");
        if ((replicated ? data.WithinSquares : data.ResidualSquares) <= Rounding * Rounding * data.ResponseSquares)
        {
            string where = replicated && problem.Spec.Levels is [var inner, ..] ? $" within each {inner.Group}" : "";
            throw new GlmmException($"The model fits the response exactly{where}, so the residual SD is zero and the likelihood has "
                + "no maximum. Look for a predictor that repeats the response" + (where == "" ? "." : ", or for repeated rows."));
        }

        double variance = replicated ? data.WithinSquares / degrees : total / 2;
        double[] x = new double[parameters.Count];
        x[parameters.Fixed] = Math.Log(variance) / 2;
        for (int l = 0; l < parameters.Levels.Length; l++)
        {
            double sd = Math.Sqrt(Math.Max(total - variance, LeastReliability * variance) / parameters.Levels.Length);
            parameters.Levels[l].Start(sd).CopyTo(x.AsSpan(parameters.LevelRange(l)));
        }

        return x;
    }

    /// <summary>Updates the variances, and says whether any changed by much.</summary>
    private static bool Rescale(FitProblem problem, FactorScores[] scores, double[] x)
    {
        bool changed = false;
        for (int l = 0, i = problem.Parameters.Fixed + 1; l < scores.Length; l++)
        {
            double sigma = Math.Exp(x[problem.Parameters.Fixed]);
            foreach (int index in LinearLikelihood.FactorIndices(problem.Parameters.Levels[l]))
            {
                double factor = x[i] / sigma, least = LeastReliability * problem.Facts.Units[l];
                double ratio = Math.Max(scores[l].QuadraticTerm[index] * factor, least) / (scores[l].TraceTerm[index] * factor);
                if (ratio > 0 && double.IsFinite(ratio))
                    (x[i], changed) = (x[i] * Math.Sqrt(ratio), changed || ratio is < 1 / Settled or > Settled);
                i++;
            }
        }

        return changed;
    }
}
