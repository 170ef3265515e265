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

    /// <summary>The position of each unit's first effect, which is its intercept if it has one.</summary>
    public IEnumerable<int> FirstEffects => Enumerable.Range(0, Units).Select(unit => First + unit * Width);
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

    public CrossedTerm TermOf(int effect)
    {
        int t = 0;
        while (effect >= terms[t].End)
            t++;
        return terms[t];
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

    /// <summary>Z b for each of several b, as offsets of as many <see cref="BatchCopies"/>.</summary>
    public IRowOffsets Offsets(double[][] each)
    {
        if (each.Length == 1)
            return Offsets(each[0]);
        double[] all = new double[Count * each.Length];
        for (int c = 0; c < each.Length; c++)
        {
            foreach ((int own, int shared) in Places(c, each.Length))
                all[shared] = each[c][own];
        }

        return new EffectOffsets(TermsOf(each.Length), all);
    }

    /// <summary>Adds Z's to <paramref name="sums"/>, for a row plane s. Those of a batch's copy c start at c × step.</summary>
    public void AddScores(BatchContext context, long plane, Span<double> sums, int step = 0)
    {
        BatchLayout layout = context.Batch.Layout;
        int copies = context.Batch.Copies?.Count ?? 1;
        Span<double> all = copies == 1 ? sums : new double[Count * copies];
        foreach (CrossedTerm term in TermsOf(copies))
        {
            for (int j = 0; j < term.Width; j++)
            {
                context.Device.TotalByCode(
                    plane, layout.CodePlane(term.Code), layout.ValuePlane(term.Z[j].Value), all[(term.First + j)..], term.Width);
            }
        }

        for (int c = 0; c < copies && copies > 1; c++)
        {
            foreach ((int own, int shared) in Places(c, copies))
                sums[c * step + own] += all[shared];
        }
    }

    /// <summary>The terms of a batch's copies, each of which has its own copy of every unit.</summary>
    private CrossedTerm[] TermsOf(int copies) =>
        copies == 1 ? terms : Array.ConvertAll(terms, term => term with { Units = term.Units * copies, First = term.First * copies });

    /// <summary>Where each effect of one copy lies in b, and among the effects of all the copies.</summary>
    private IEnumerable<(int Own, int Shared)> Places(int copy, int copies) => terms.SelectMany(term =>
        Enumerable.Range(0, term.Units * term.Width).Select(i =>
            (term.First + i, term.First * copies + (i / term.Width * copies + copy) * term.Width + i % term.Width)));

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
