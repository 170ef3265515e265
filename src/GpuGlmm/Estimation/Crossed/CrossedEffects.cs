using System.Runtime.CompilerServices;
using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>One crossed level's place in the vector of all crossed effects, where its units follow each other.</summary>
/// <param name="Level">Its number among all the levels.</param>
/// <param name="Code">The plane of codes that holds each row's unit.</param>
/// <param name="Z">Its columns.</param>
/// <param name="Units">How many units it has.</param>
/// <param name="First">The position of the first unit's first effect.</param>
internal sealed record CrossedTerm(int Level, int Code, DesignColumn[] Z, int Units, int First)
{
    /// <summary>The effects of one unit.</summary>
    public int Width => Z.Length;

    public int End => First + Units * Width;
}

/// <summary>
/// The effects b = C u of all crossed levels as one vector. u is standard normal, and C is block diagonal, with a level's own factor for
/// each of its units.
/// </summary>
internal sealed class CrossedEffects(CrossedTerm[] terms)
{
    public CrossedTerm[] Terms => terms;

    /// <summary>m, the length of b.</summary>
    public int Count => terms[^1].End;

    public static CrossedEffects Of(FitProblem problem)
    {
        ModelShape shape = problem.Spec.Shape;
        var terms = new List<CrossedTerm>();
        for (int l = shape.Nested; l < shape.Levels.Length; l++)
        {
            DesignColumn[] z = Array.ConvertAll(shape.Levels[l].Columns, column => shape.Random[column]);
            terms.Add(new CrossedTerm(l, shape.Levels[l].Code!.Value, z, (int)problem.Size.Units[l], terms.LastOrDefault()?.End ?? 0));
        }

        return new CrossedEffects([.. terms]);
    }

    /// <summary>C u, for the factors of all the levels.</summary>
    [MethodImpl(Hot.Loop)]
    public double[] Times(double[][][] factors, ReadOnlySpan<double> u)
    {
        double[] b = new double[Count];
        foreach (CrossedTerm term in terms)
        {
            double[][] factor = factors[term.Level];
            for (int first = term.First; first < term.End; first += factor.Length)
            {
                for (int j = 0; j < factor.Length; j++)
                {
                    for (int d = 0; d <= j; d++)
                        b[first + j] += factor[j][d] * u[first + d];
                }
            }
        }

        return b;
    }

    /// <summary>Replaces g by C'g. It may end after any unit, and what follows the last unit is left alone.</summary>
    [MethodImpl(Hot.Loop)]
    public void TransposeTimes(double[][][] factors, Span<double> g)
    {
        foreach (CrossedTerm term in terms)
        {
            double[][] factor = factors[term.Level];
            for (int first = term.First, end = Math.Min(term.End, g.Length); first < end; first += factor.Length)
            {
                for (int d = 0; d < factor.Length; d++)
                {
                    double sum = 0;
                    for (int j = d; j < factor.Length; j++)
                        sum += factor[j][d] * g[first + j];
                    g[first + d] = sum;
                }
            }
        }
    }

    /// <summary>Z b, as offsets of the rows.</summary>
    public IRowOffsets Offsets(double[] b) => new EffectOffsets(terms, b);

    /// <summary>Adds Z's to <paramref name="sums"/>, for a row plane s in the context's work memory.</summary>
    [MethodImpl(Hot.Loop)]
    public void AddScores(BatchContext context, long plane, Span<double> sums)
    {
        Batch batch = context.Batch;
        ReadOnlySpan<double> scores = context.ReadRows(plane);
        foreach (CrossedTerm term in terms)
        {
            ReadOnlySpan<double> codes = batch.RowPlane(batch.Layout.CodePlane(term.Code));
            for (int j = 0, width = term.Width; j < width; j++)
            {
                ReadOnlySpan<double> z = batch.RowPlane(batch.Layout.ValuePlane(term.Z[j].Value));
                Span<double> own = sums[(term.First + j)..];
                for (int i = 0; i < codes.Length; i++)
                {
                    if (double.ConvertToIntegerNative<int>(codes[i]) is >= 0 and int unit)
                        own[unit * width] += z.IsEmpty ? scores[i] : z[i] * scores[i];
                }
            }
        }
    }

    private sealed class EffectOffsets(CrossedTerm[] terms, double[] b) : IRowOffsets
    {
        public long TableLength(in BatchLayout layout) => b.Length;

        public void AddTo(Workspace device, in BatchLayout layout, long table, long eta)
        {
            device.WriteTable(table, b);
            foreach (CrossedTerm term in terms)
            {
                for (int j = 0; j < term.Width; j++)
                {
                    device.OverSegments(new AddCrossedEffects(
                        layout.CodePlane(term.Code), layout.ValuePlane(term.Z[j].Value), table + term.First + j, term.Width, term.Units,
                        eta));
                }
            }
        }
    }
}
