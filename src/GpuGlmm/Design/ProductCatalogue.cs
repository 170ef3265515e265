namespace GpuGlmm.Design;

/// <summary>Lists the products of variables, and the cells of factors, that X and Z need. Each product stands once.</summary>
internal sealed class ProductCatalogue
{
    public List<ProductPart[]> Values { get; } = [];

    public List<int[]> Codes { get; } = [];

    /// <summary>Columns of X, in which the columns of a term share one array of codes.</summary>
    public DesignColumn[] Coded(MatrixLayout layout, Standardiser standardiser, int[] columns)
    {
        var result = new DesignColumn[columns.Length];
        for (int i = 0; i < columns.Length; i++)
        {
            var (_, term, cell) = layout.Columns[columns[i]];
            bool continues = i > 0 && layout.Columns[columns[i - 1]].Term == term;
            if (!continues && cell.Length > 0)
                Codes.Add(term.Factors.ToArray());
            int level = 0;
            for (int f = cell.Length - 1; f >= 0; f--)
                level = level * layout.LevelCount(term.Factors[f]) + cell[f];
            int value = continues ? result[i - 1].Value : Value(standardiser.Parts[columns[i]]);
            result[i] = new DesignColumn(value, cell.Length > 0 ? Codes.Count - 1 : DesignColumn.None, level);
        }
        return result;
    }

    public int Value(ProductPart[] parts)
    {
        if (parts.Length == 0)
            return DesignColumn.None;
        int known = Values.FindIndex(
            product => product.Length == parts.Length && Array.TrueForAll(parts, part => Array.IndexOf(product, part) >= 0));
        if (known < 0)
            Values.Add(parts);
        return known < 0 ? Values.Count - 1 : known;
    }
}
