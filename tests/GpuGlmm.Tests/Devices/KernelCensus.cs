using System.Reflection;
using GpuGlmm.Kernels.Device;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;
using ILGPU;

namespace GpuGlmm.Tests.Devices;

/// <summary>Every kernel that a device could be asked for, found by reflection so that new passes and families enter unlisted.</summary>
internal static class KernelCensus
{
    private static readonly Type[] Types = [.. typeof(IKernel).Assembly.GetTypes(), .. typeof(Glmm).Assembly.GetTypes()];

    /// <summary>The densities of the passes that the registered families make.</summary>
    public static IEnumerable<Type> Densities =>
        (from family in FamilyRegistry.All
         from interceptsOnly in new[] { true, false }
         from unitWeights in new[] { true, false }
         select Density(family.Kernels(interceptsOnly, unitWeights))).Distinct();

    /// <summary>Every pass, and those that take a density once for each.</summary>
    public static IEnumerable<Type> Passes => Types
        .Where(type => type.IsValueType && type.IsAssignableTo(typeof(IKernel)))
        .SelectMany(pass => pass.IsGenericTypeDefinition ? Densities.Select(density => pass.MakeGenericType(density)) : [pass])
        .Concat(from density in Densities
                where (bool)density.GetProperty(nameof(IDensity.UsesExp)).GetValue(null)
                from pass in new[] { typeof(SlopeUp<>), typeof(SlopeDown<>) }
                select pass.MakeGenericType(typeof(Unfactored<>).MakeGenericType(density)));

    /// <summary>The entry points: each pass on each lane that it may run on, and the copies and sums.</summary>
    public static IEnumerable<MethodInfo> Kernels => Types
        .Where(type => type.Namespace == typeof(KernelEntry).Namespace)
        .SelectMany(type => type.GetMethods(BindingFlags.Public | BindingFlags.Static))
        .Where(method => method.ReturnType == typeof(void) && method.GetParameters()[0].ParameterType == typeof(ArrayView<double>))
        .SelectMany(method => method.IsGenericMethodDefinition
            ? Passes.SelectMany(pass => Lanes(pass).Select(lane => method.MakeGenericMethod(pass, lane)))
            : [method]);

    public static Type Density(FamilyKernels passes) =>
        Ancestry(passes.GetType()).SelectMany(type => type.GenericTypeArguments)
            .First(argument => argument.IsAssignableTo(typeof(IDensity)));

    public static string Name(MethodInfo kernel) =>
        kernel.IsGenericMethod ? string.Join(" on ", kernel.GetGenericArguments().Select(Name)) : kernel.Name;

    private static string Name(Type type) =>
        type.IsGenericType ? $"{type.Name.Split('`')[0]}<{string.Join(", ", type.GenericTypeArguments.Select(Name))}>" : type.Name;

    private static Type[] Lanes(Type pass) =>
        pass.IsAssignableTo(typeof(IRowTerms)) ? [typeof(DoubleLane), typeof(SingleLane)] : [typeof(DoubleLane)];

    private static IEnumerable<Type> Ancestry(Type type) => type.BaseType is null ? [type] : Ancestry(type.BaseType).Prepend(type);
}
