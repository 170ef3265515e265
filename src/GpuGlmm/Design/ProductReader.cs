using GpuGlmm.Tables;

namespace GpuGlmm.Design;

/// <summary>Computes what a <see cref="ProductCatalogue"/> lists, for a frame. A single numeric variable is not copied.</summary>
internal sealed class ProductReader(ModelFrame frame, VariableSpec[] variables)
{
    private readonly int[]?[] factors = new int[variables.Length][];

    public ScaledValues[] Values(ProductPart[][] products)
    {
        var values = new ScaledValues[products.Length];
        for (int i = 0; i < products.Length; i++)
        {
            values[i] = products[i] is [var only] && variables[only.Variable].Levels is null
                ? new ScaledValues(Numbers(only.Variable), only.Centre, only.Scale)
                : new ScaledValues(Product(products[i]), 0, 1);
        }
        return values;
    }

    public int[][] Codes(int[][] factorSets) => Array.ConvertAll(factorSets, Cells);

    /// <summary>A numeric variable's value in each row.</summary>
    public double[] Numbers(int variable) => variables[variable].Column switch
    {
        null => frame.Numbers(frame.Formula.Variables[variable]),
        { ByLevel: { } values } column => Array.ConvertAll(Factor(column.Variable), level => values[level]),
        var column => frame.Matrix(frame.Formula.Variables[column.Variable])[column.Index],
    };

    private int[] Factor(int variable) =>
        factors[variable] ??= Factors.Codes(frame, frame.Formula.Variables[variable], variables[variable]);

    private int[] Cells(int[] members)
    {
        if (members.Length == 1)
            return Factor(members[0]);
        var cells = new int[frame.Count];
        for (int f = members.Length - 1; f >= 0; f--)
        {
            int[] codes = Factor(members[f]);
            int levels = variables[members[f]].Levels!.Length;
            for (int row = 0; row < cells.Length; row++)
                cells[row] = cells[row] * levels + codes[row];
        }
        return cells;
    }

    private double[] Product(ProductPart[] parts)
    {
        var product = LargeArray.Of<double>(frame.Count);
        Array.Fill(product, 1);
        foreach (var (variable, centre, scale, level) in parts)
        {
            if (variables[variable].Levels is null)
            {
                double[] values = Numbers(variable);
                for (int row = 0; row < product.Length; row++)
                    product[row] *= (values[row] - centre) / scale;
                continue;
            }
            int[] codes = Factor(variable);
            for (int row = 0; row < product.Length; row++)
                product[row] *= codes[row] == level ? 1 : 0;
        }
        return product;
    }
}
