using GpuGlmm.Design;
using GpuGlmm.Estimation;

namespace GpuGlmm.Inference;

/// <summary>The warnings that only a fit with classes can have.</summary>
internal static class ClassWarnings
{
    /// <summary>About one level's classes.</summary>
    public static IEnumerable<FitWarning> Of(string group, List<ClassFault> faults, bool flat)
    {
        string[] idle =
        [
            .. faults.Where(fault => fault.Kind != ClassFaultKind.Unbounded).Select(fault => fault.Kind == ClassFaultKind.Empty
                ? $"class {fault.Class + 1} is empty"
                : $"classes {fault.Pair.Lower + 1} and {fault.Pair.Upper + 1} have merged")
                .Distinct(),
        ];
        if (idle.Length > 0)
            yield return new FitWarning("classes", $"In {group}, {string.Join("; ", idle)}. Fewer classes fit equally well.");
        int[] far = [.. faults.Where(fault => fault.Kind == ClassFaultKind.Unbounded).Select(fault => fault.Class + 1)];
        if (far.Length > 0)
        {
            string which = far.Length == 1 ? $"Class {far[0]} of {group} lies" : $"Classes {string.Join(", ", far)} of {group} lie";
            yield return new FitWarning("boundary", which + " at infinity, with responses that are all at one extreme. The mean and SD of "
                + "the classes are then arbitrary, and so are the locations, which are measured from that mean. The other effects hold.");
        }

        if (flat && idle.Length == 0)
            yield return new FitWarning("unidentified", $"The data do not determine the classes of {group}. Use fewer.");
    }

    /// <summary>About the starts and the range.</summary>
    public static IEnumerable<FitWarning> Of(DesignSpec spec, DataSize size, ClassCandidate[] candidates)
    {
        ClassCandidate chosen = candidates.Single(candidate => candidate.Chosen);
        if (chosen is { Reached: < ClassModel.SeveralStarts, Converged: true } && chosen.Reached < chosen.Starts)
        {
            yield return new FitWarning("starts",
                $"Only {(chosen.Reached == 1 ? "one" : "two")} of {chosen.Starts} starts reached this maximum, so there may be "
                + $"a higher one. Try more with {OptionName.Starts}.");
        }

        for (int l = 0; l < spec.Levels.Length; l++)
        {
            int classes = chosen.Classes[l];
            string group = spec.Levels[l].Group;
            bool atTop = classes > candidates[0].Classes[l] && classes == candidates[^1].Classes[l];
            if (atTop && classes < Math.Min(size.Units[l], ClassPlan.MaxClasses))
                yield return new FitWarning("classes", $"BIC is lowest at {classes} classes of {group}, the most tried. Widen the range.");
        }
    }
}
