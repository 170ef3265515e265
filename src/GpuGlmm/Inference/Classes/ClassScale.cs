using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>What is reported of one level's classes, as functions of the internal parameters ψ.</summary>
internal sealed class ClassScale(DesignSpec spec, ParameterMap parameters, int level)
{
    private readonly ClassLevel classes = (ClassLevel)parameters.Levels[level];
    private readonly Range range = parameters.LevelRange(level);

    public double[] Probabilities(double[] x) => classes.Probabilities(x.AsSpan(range));

    /// <summary>The effects of the first class, then those of the second, and so on.</summary>
    public double[] Locations(double[] x) =>
        [.. classes.Locations(x.AsSpan(range)).SelectMany(location => Dense.Multiply(spec.Levels[level].Map, location))];
}
