using System.Reflection;
using GpuGlmm.Kernels.Device;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;
using GpuGlmm.Kernels.Units;
using ILGPU;

namespace GpuGlmm.Backends.Gpu;

/// <summary>Every kernel that a device could be asked for, found by reflection so that new kernels and families enter unlisted.</summary>
internal static class KernelCatalog
{
    private static readonly bool[] Either = [true, false];

    private static Type[] Types => [.. typeof(IKernel).Assembly.GetTypes(), .. typeof(KernelCatalog).Assembly.GetTypes()];

    /// <summary>The densities of the kernels that the registered families make.</summary>
    public static IEnumerable<Type> Densities => DensitiesWith(FamilyRegistry.All, ZeroKind.None);

    /// <summary>The entry points of every family without a model for zeros.</summary>
    public static IEnumerable<MethodInfo> Entries => EntriesOf(Densities, FamilyRegistry.All.Select(family => family.Means));

    /// <summary>Those, and the entry points of every family under each model for zeros that suits it.</summary>
    public static IEnumerable<MethodInfo> AllEntries => AllOf(FamilyRegistry.All);

    /// <summary>The entry points of some families, with and without models for zeros, and those that belong to no family.</summary>
    public static IEnumerable<MethodInfo> AllOf(IReadOnlyList<FamilyModel> families) => EntriesOf(
        [.. Enum.GetValues<ZeroKind>().SelectMany(zeros => DensitiesWith(families, zeros))],
        from zeros in Enum.GetValues<ZeroKind>() from family in families select new RowDistribution(family, 1, zeros).Means);

    private static IEnumerable<Type> DensitiesWith(IReadOnlyList<FamilyModel> families, ZeroKind zeros) =>
        FamiliesWith(families, zeros).Select(kernels => kernels.Density).Distinct();

    private static IEnumerable<FamilyKernels> FamiliesWith(IReadOnlyList<FamilyModel> families, ZeroKind zeros) =>
        from family in families
        where zeros.Suits(family)
        from interceptsOnly in Either
        from unitWeights in Either
        select family.Kernels(zeros, interceptsOnly, unitWeights);

    /// <summary>
    /// Leaves out the shortcuts that no family takes. A shortcut is a kernel over nodes that asks more of a density than
    /// <see cref="IDensity"/> does, and a family whose density would suit it may have a quicker one of its own.
    /// </summary>
    private static IEnumerable<Type> WithoutUnusedShortcuts(this IEnumerable<Type> kernels)
    {
        var taken = new KernelList();
        foreach (FamilyKernels family in Enum.GetValues<ZeroKind>().SelectMany(zeros => FamiliesWith(FamilyRegistry.All, zeros)))
        {
            family.Up(taken, default);
            family.Down(taken, default);
        }

        static bool IsShortcut(Type kernel) => kernel.IsGenericType && TakesNodes(kernel)
            && !kernel.GetGenericTypeDefinition().GetGenericArguments()[0].GetGenericParameterConstraints().Contains(typeof(IDensity));
        return kernels.Where(kernel => !IsShortcut(kernel) || taken.Kernels.Contains(kernel));
    }

    /// <summary>The entry points: each <see cref="IKernel"/> on each lane that it may run on, and the copies and sums.</summary>
    private static IEnumerable<MethodInfo> EntriesOf(IEnumerable<Type> densities, IEnumerable<MeanKernels> means) => Types
        .Where(type => type.Namespace == typeof(KernelEntry).Namespace)
        .SelectMany(type => type.GetMethods(BindingFlags.Public | BindingFlags.Static))
        .Where(method => method.ReturnType == typeof(void) && method.GetParameters()[0].ParameterType == typeof(ArrayView<double>))
        .SelectMany(method => !method.IsGenericMethodDefinition ? [method] :
            from kernel in KernelsOf(densities).Union(means.Select(mean => mean.Kernel))
            where TakesNodes(kernel) == (method.Name == nameof(KernelEntry.RunParts))
            from lane in Lanes(kernel)
            select method.MakeGenericMethod(kernel, lane));

    /// <summary>Every <see cref="IKernel"/>, and those that take a density once for each.</summary>
    private static IEnumerable<Type> KernelsOf(IEnumerable<Type> densities) => Types
        .Where(type => type.IsValueType && type.IsAssignableTo(typeof(IKernel)))
        .SelectMany(kernel => !kernel.IsGenericTypeDefinition ? [kernel] : densities
            .Where(density => kernel.GetGenericArguments()[0].GetGenericParameterConstraints().All(density.IsAssignableTo))
            .Select(density => kernel.MakeGenericType(density)))
        .WithoutUnusedShortcuts()
        .Concat(from density in densities
                where (bool)density.GetProperty(nameof(IDensity.UsesExp))!.GetValue(null)!
                from kernel in new[] { typeof(SlopeUp<>), typeof(SlopeDown<>) }
                select kernel.MakeGenericType(typeof(Unfactored<>).MakeGenericType(density)));

    /// <summary>The entry points in double precision that nearly every fit with a family's kernels launches.</summary>
    public static MethodInfo[] OfFit(FamilyKernels family)
    {
        var runner = new KernelList();
        family.Start(runner, default, 0, 0);
        family.ModeSums(runner, default, 0, 0);
        family.Up(runner, default);
        family.Down(runner, default);
        family.CurvatureAdjoint(runner, default, 0, 0);
        Type[] kernels =
        [
            typeof(LinearPredictor), .. runner.Kernels, typeof(ShortenStep), typeof(Integrate), typeof(PosteriorWeights),
            typeof(ModeAdjoint), typeof(ColumnSums), typeof(CrossProducts),
        ];
        return
        [
            .. new[] { typeof(UnitProgram), typeof(TotalKernels), typeof(FoldKernels) }
                .SelectMany(type => type.GetMethods(BindingFlags.Public | BindingFlags.Static)),
            .. kernels.Select(kernel => typeof(KernelEntry)
                .GetMethod(TakesNodes(kernel) ? nameof(KernelEntry.RunParts) : nameof(KernelEntry.Run))!
                .MakeGenericMethod(kernel, typeof(DoubleLane))),
        ];
    }

    /// <summary>Whether a kernel works on a block of nodes, so that threads can share those out.</summary>
    public static bool TakesNodes(Type kernel) =>
        kernel.GetProperties().Any(property => property.PropertyType == typeof(GridPlanes) || property.PropertyType == typeof(NodeBlock));

    /// <summary>Whether a kernel computes its row terms in single precision in a mixed fit.</summary>
    public static bool SuitsSingle(Type kernel) => kernel.IsAssignableTo(typeof(IRowTerms)) && !NeedsDouble(kernel);

    public static string Name(MethodInfo entry) => entry.IsGenericMethod
        ? string.Join(" on ", entry.GetGenericArguments().Select(Name))
        : $"{entry.DeclaringType!.Name}.{entry.Name}";

    private static string Name(Type type) =>
        type.IsGenericType ? $"{type.Name.Split('`')[0]}<{string.Join(", ", type.GenericTypeArguments.Select(Name))}>" : type.Name;

    private static Type[] Lanes(Type kernel) => SuitsSingle(kernel) ? [typeof(DoubleLane), typeof(SingleLane)] : [typeof(DoubleLane)];

    private static bool NeedsDouble(Type type) => type.IsAssignableTo(typeof(IDoubleOnly)) || type.GenericTypeArguments.Any(NeedsDouble);

    /// <summary>Notes kernels in place of running them.</summary>
    private sealed class KernelList : IKernelRunner
    {
        public List<Type> Kernels { get; } = [];

        public void OverSegments<TKernel>(TKernel kernel) where TKernel : unmanaged, IKernel => Kernels.Add(typeof(TKernel));

        public void OverUnits<TKernel>(TKernel kernel) where TKernel : unmanaged, IKernel => Kernels.Add(typeof(TKernel));
    }
}
