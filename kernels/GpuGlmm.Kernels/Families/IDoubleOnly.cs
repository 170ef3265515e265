namespace GpuGlmm.Kernels.Families;

/// <summary>
/// Marks a density or a link whose terms nearly cancel on ordinary data, so that single precision leaves the gradient with fewer than
/// five digits. Its kernels stay in double precision in a mixed fit.
/// </summary>
internal interface IDoubleOnly;
