using GpuGlmm.Numerics;

namespace GpuGlmm.Design;

internal enum Centring
{
    None,

    /// <summary>Only by earlier columns, so that the same columns are aliased on both scales.</summary>
    ByEarlierColumns,

    WhereverPossible,
}

/// <summary>
/// Centres and scales a model matrix without changing its span. A column [cell] Π x becomes [cell] Π (x - c) / s, which multiplied
/// out is a sum over subsets U of its variables of Π(-c, outside U) / Π s × [cell] Π(x, in U). A variable is centred within a term
/// only if each such [cell] Π(x, in U) is itself a sum of R's columns. Those sums give X(internal) = X(user) T, and so
/// beta(user) = T beta(internal).
/// </summary>
internal sealed class Standardiser
{
    /// <summary>The relative error of a number that has been rounded a few times.</summary>
    public const double Rounding = 4e-16;

    // A term with k centred variables expands into 2^k products.
    private const int MostCentred = 6;

    private readonly MatrixLayout layout;
    private readonly Centring centring;

    public Standardiser(MatrixLayout layout, Moments[] moments, Centring centring)
    {
        (this.layout, this.centring) = (layout, centring);
        Map = Dense.Zeros(layout.Columns.Count);
        Parts = new ProductPart[Map.Length][];
        foreach (var term in layout.Terms)
        {
            var parts = new ProductPart[term.Numerics.Count];
            int centred = 0;
            for (int i = 0; i < parts.Length; i++)
            {
                var own = moments[term.Numerics[i]];
                parts[i] = new ProductPart(term.Numerics[i], 0, own.RootMeanSquare > 0 ? own.RootMeanSquare : 1);
                if (centring == Centring.None || i >= MostCentred || !Expand(term, centred | 1 << i, null))
                    continue;
                centred |= 1 << i;
                bool varies = own.Deviation > Rounding * Math.Abs(own.Mean);
                parts[i] = parts[i] with { Centre = own.Mean, Scale = varies ? own.Deviation : parts[i].Scale };
            }
            Expand(term, centred, parts);
            Array.Fill(Parts, parts, term.First, term.End - term.First);
        }
    }

    /// <summary>The rows of T.</summary>
    public double[][] Map { get; }

    /// <summary>For each column, its numeric variables with their centres and scales.</summary>
    public ProductPart[][] Parts { get; }

    /// <summary>Whether T is upper triangular.</summary>
    public bool UsesEarlierColumnsOnly { get; private set; } = true;

    // Says whether the term can be centred in the given variables and, if their parts are given, fills in its columns of T.
    private bool Expand(LayoutTerm term, int centred, ProductPart[]? parts)
    {
        double unit = 1;
        foreach (var part in parts ?? [])
            unit /= part.Scale;
        for (int column = term.First; column < term.End; column++)
        {
            if (parts is not null)
                Map[column][column] = unit;
            for (int left = centred; left > 0; left = (left - 1) & centred)
            {
                var numerics = new List<int>();
                double weight = parts is null ? 0 : unit;
                for (int i = 0; i < term.Numerics.Count; i++)
                {
                    if (i >= MostCentred || (left >> i & 1) == 0)
                        numerics.Add(term.Numerics[i]);
                    else if (parts is not null)
                        weight *= -parts[i].Centre;
                }
                if (!Express(numerics, term.Factors, layout.Columns[column].Cell, weight, column))
                    return false;
            }
        }
        return true;
    }

    // Adds weight × [factors = cell] Π numerics, written in R's columns, to a column of T. Weight 0 only asks if that can be done.
    private bool Express(List<int> numerics, List<int> factors, int[] cell, double weight, int target)
    {
        foreach (var term in layout.Terms)
        {
            if (!Covers(term, numerics, factors, cell) || (centring == Centring.ByEarlierColumns && term.First > target))
                continue;
            for (int column = term.First; column < term.End && weight != 0; column++)
            {
                bool inside = true;
                for (int f = 0; f < cell.Length; f++)
                    inside &= layout.Columns[column].Cell[term.Factors.IndexOf(factors[f])] == cell[f];
                Map[column][target] += inside ? weight : 0;
                UsesEarlierColumnsOnly &= column < target;
            }
            return true;
        }

        // A reference level has no column, but is what the other levels leave of the whole.
        int reference = Array.IndexOf(cell, 0);
        if (reference < 0)
            return false;
        var others = new List<int>(factors);
        others.RemoveAt(reference);
        bool expressed = Express(numerics, others, [.. cell[..reference], .. cell[(reference + 1)..]], weight, target);
        for (int level = 1; expressed && level < layout.LevelCount(factors[reference]); level++)
            expressed = Express(numerics, factors, [.. cell[..reference], level, .. cell[(reference + 1)..]], -weight, target);
        return expressed;
    }

    private static bool Covers(LayoutTerm term, List<int> numerics, List<int> factors, int[] cell)
    {
        if (term.Numerics.Count != numerics.Count || !numerics.TrueForAll(term.Numerics.Contains)
            || !factors.TrueForAll(term.Factors.Contains))
            return false;
        for (int f = 0; f < term.Factors.Count; f++)
        {
            int given = factors.IndexOf(term.Factors[f]);
            if (term.FirstLevels[f] > (given < 0 ? 0 : cell[given]))
                return false;
        }
        return true;
    }
}
