using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Inference;
using GpuGlmm.Tables;

namespace GpuGlmm.Fitting;

/// <summary>
/// The rows of a fit, wherever they are: in memory, in a scratch file, or shared among ranks. All counts are of the whole data.
/// </summary>
internal interface IFitRows : IDisposable
{
    DesignSpec Spec { get; }

    /// <summary>The rows that are fitted.</summary>
    long Count { get; }

    /// <summary>The rows that were dropped for missing values.</summary>
    long Incomplete { get; }

    MissingCount[] Missing { get; }

    /// <summary>The timestamp at which the table had been read.</summary>
    long ReadAt { get; }

    /// <summary>Packs the rows for the chosen devices.</summary>
    Executor Open(out DataSize size);

    /// <summary>
    /// Summarises each part of whole clusters, given as a design and as it was read, and merges the summaries. A summary must not hold
    /// on to the part's arrays, which <see cref="Open"/> may destroy, unless it was made after that.
    /// </summary>
    T Summarise<T>(Func<ModelDesign, Frame, T> summarise, Func<T, T, T> merge) where T : class;

    Details Detail(GlmmFit fit, FitProblem problem, Estimate estimate);

    /// <summary>What there is to say of the labels and the devices, once the work is done.</summary>
    IReadOnlyList<FitWarning> Warnings();
}
