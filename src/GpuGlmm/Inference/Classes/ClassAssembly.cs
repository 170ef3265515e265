using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>Adds the classes to a result, and withholds the standard errors that a faulty class makes meaningless.</summary>
internal sealed class ClassAssembly(FitProblem problem, Estimate estimate, Diagnosis diagnosis)
{
    /// <summary>The shifts come from a regression, so their zeros are rounding errors below this.</summary>
    private const double Rounding = 1e-9;

    public GlmmFit Apply(GlmmFit fit)
    {
        List<ClassFault> faults = estimate.ClassModels!.Single(model => model.Problem == problem).Faults;
        RandomLevel[] levels = [.. fit.Random];
        List<FitWarning> warnings = [.. fit.Warnings];
        foreach ((int l, ClassLevel level, _) in problem.Parameters.ClassLevels())
        {
            List<ClassFault> own = faults.FindAll(fault => fault.Level == l);
            bool flat = diagnosis.Levels[l].Flat, unbounded = own.Exists(fault => fault.Kind == ClassFaultKind.Unbounded);
            bool idle = own.Exists(fault => fault.Kind != ClassFaultKind.Unbounded);
            bool sized = level.Classes > 1 && !idle && !flat, placed = sized && !unbounded;
            levels[l] = levels[l] with { Classes = Classes(l, fit.Model.Covariance, sized, placed) };

            // Idle classes leave the SDs determined, unless too few distinct ones remain to keep the covariance off its boundary.
            int spare = own.Count(fault => fault.Kind == ClassFaultKind.Empty)
                + own.Where(fault => fault.Kind == ClassFaultKind.Merged).DistinctBy(fault => fault.Pair).Count();
            if (unbounded || (idle && level.Classes - spare <= level.Effects))
                levels[l] = levels[l] with { Sds = Bare(levels[l].Sds), Correlations = Bare(levels[l].Correlations) };
            fit = unbounded || (flat && !idle) ? WithoutMeans(fit, level) : fit;
            warnings.AddRange(ClassWarnings.Of(levels[l].Group, own, flat && estimate.Converged));
        }

        ClassCandidate[] candidates = [.. estimate.ClassModels!.Select(Candidate)];
        return fit with
        {
            Random = Array.AsReadOnly(levels),
            ClassCandidates = Array.AsReadOnly(candidates),
            Warnings = [.. warnings, .. ClassWarnings.Of(problem.Spec, problem.Size, candidates)],
            Evaluations = estimate.ClassModels!.Sum(model => model.Problem.Likelihood.Evaluations),
        };
    }

    private static IReadOnlyList<Coefficient> Bare(IEnumerable<Coefficient> coefficients, Func<int, bool>? where = null) =>
        [.. coefficients.Select((c, i) => where?.Invoke(i) == false ? c : new Coefficient(c.Name, c.Estimate, null))];

    /// <summary>Where the classes are not determined, nor are the coefficients that hold their mean.</summary>
    private GlmmFit WithoutMeans(GlmmFit fit, ClassLevel level)
    {
        var scale = new UserScale(problem.Spec, problem.Parameters);
        Func<int, bool> Moves(Func<double[], double[]> quantities)
        {
            double[][] shifts =
                Array.ConvertAll(level.Shifts, shift => Array.ConvertAll(shift, step => Math.Abs(step) < Rounding ? 0 : step));
            double[][] changes = Dense.Transpose(Array.ConvertAll(shifts, shift =>
                Dense.Add(quantities(Dense.Add(estimate.X, shift)), quantities(estimate.X), -1)));
            return i => Array.Exists(changes[i], change => change != 0);
        }

        Func<int, bool> moves = Moves(scale.Fixed);
        CoefficientSpec[] specs = problem.Spec.Coefficients;
        return fit with
        {
            Fixed = Bare(fit.Fixed, i => !specs[i].Aliased && moves(specs[i].Column)),
            Thresholds = Bare(fit.Thresholds, Moves(scale.Auxiliary)),
        };
    }

    private IReadOnlyList<LatentClass> Classes(int level, double[][] covariance, bool sized, bool placed)
    {
        var scale = new ClassScale(problem.Spec, problem.Parameters, level);
        Coefficient[] Derive(Func<double[], double[]> quantities, string[] names, bool errors)
        {
            double[][] spread = UserScale.CovarianceOf(quantities, estimate.X, covariance);
            return [.. quantities(estimate.X).Select((value, i) =>
                new Coefficient(names[i % names.Length], Wald.Finite(value), errors ? Wald.Finite(Math.Sqrt(spread[i][i])) : null))];
        }

        string[] terms = problem.Spec.Levels[level].Terms;
        return
        [
            .. Derive(scale.Probabilities, ["probability"], sized).Zip(
                Derive(scale.Locations, terms, placed).Chunk(terms.Length),
                (probability, location) => new LatentClass(probability) { Location = Array.AsReadOnly(location) }),
        ];
    }

    private ClassCandidate Candidate(ClassModel model) => new()
    {
        Classes = [.. model.Problem.Parameters.Levels.Select(level => (level as ClassLevel)?.Classes ?? 0)],
        Parameters = model.Problem.Parameters.Count,
        LogLikelihood = model.Problem.WeightScale * model.Estimate.LogLikelihood,
        Bic = model.Bic,
        Converged = model.Estimate.Converged,
        Starts = model.Starts,
        Reached = model.Reached,
        Chosen = model.Problem == problem,
    };
}
