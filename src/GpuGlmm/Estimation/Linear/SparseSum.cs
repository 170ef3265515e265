using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Estimation.Linear;

/// <summary>
/// Adds squares of sparse vectors to the lower triangle of one large matrix. A batch's terms wait until those of all earlier batches
/// are in, so that threads change no digit, and no batch needs a matrix of its own.
/// </summary>
internal sealed class SparseSum(double[][] lower)
{
    private readonly Dictionary<int, Terms> early = [];
    private int due;

    public void Add(int batch, Terms terms)
    {
        lock (early)
        {
            early[batch] = terms;
            for (; early.Remove(due, out Terms? next); due++)
                next.AddTo(lower);
        }
    }

    /// <summary>The terms of one batch. Their columns are sorted, so that each reads a lower triangle's rows in order.</summary>
    internal sealed class Terms
    {
        private readonly List<(double Weight, int[] Columns, double[] Values)> terms = [];

        /// <inheritdoc cref="SquareVisitor"/>
        public void Keep(double weight, Span<int> columns, Span<double> values)
        {
            terms.Add((weight, columns.ToArray(), values.ToArray()));
            Array.Sort(terms[^1].Columns, terms[^1].Values);
        }

        [MethodImpl(Hot.Loop)]
        public void AddTo(double[][] lower)
        {
            foreach ((double weight, int[] columns, double[] values) in terms)
            {
                for (int i = 0; i < columns.Length; i++)
                {
                    double[] row = lower[columns[i]];
                    double scale = weight * values[i];
                    for (int j = 0; j <= i; j++)
                        row[columns[j]] += scale * values[j];
                }
            }
        }

        /// <summary>tr(C S) = Σ weight × v'C v, for the sum S of the terms and a symmetric C.</summary>
        [MethodImpl(Hot.Loop)]
        public double TraceWith(double[][] lower)
        {
            double trace = 0;
            foreach ((double weight, int[] columns, double[] values) in terms)
            {
                double half = 0;
                for (int i = 0; i < columns.Length; i++)
                {
                    // Two sums, which a processor adds at once.
                    double[] row = lower[columns[i]];
                    double even = row[columns[i]] * values[i] / 2, odd = int.IsOddInteger(i) ? row[columns[i - 1]] * values[i - 1] : 0;
                    for (int j = 1; j < i; j += 2)
                    {
                        even += row[columns[j - 1]] * values[j - 1];
                        odd += row[columns[j]] * values[j];
                    }

                    half += (even + odd) * values[i];
                }

                trace += 2 * weight * half;
            }

            return trace;
        }
    }
}
