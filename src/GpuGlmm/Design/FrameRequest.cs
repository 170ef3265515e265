using GpuGlmm.Formulas;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Tables;

namespace GpuGlmm.Design;

/// <summary>What decides which rows of a table are kept, and what the variables are in them.</summary>
/// <param name="Formula">The model.</param>
/// <param name="Parts">What is read.</param>
/// <param name="Weights">The column of row weights.</param>
/// <param name="LevelWeights">The columns of the units' weights.</param>
/// <param name="Constants">The constants of the formula's calls.</param>
/// <param name="Response">The values that the family accepts.</param>
internal sealed record FrameRequest(
    Formula Formula, DesignParts Parts, string? Weights, string[] LevelWeights, IReadOnlyDictionary<string, CallConstants> Constants,
    ResponseKind Response = ResponseKind.Real)
{
    /// <summary>Whether the response counts events, so that a row may have had no exposure to them.</summary>
    public bool CountsEvents => Response is ResponseKind.Count or ResponseKind.Binomial;

    public bool HasResponse => (Parts & DesignParts.Response) != 0;

    public bool HasGroups => (Parts & DesignParts.Groups) != 0;

    /// <summary>All that is computed for a row: the response or the two halves of cbind(), the variables and the offsets.</summary>
    public List<Expression> Expressions()
    {
        Expression[] response =
            !HasResponse ? [] : ResponseReader.IsPair(Formula.Response) ? Formula.Response.Children : [Formula.Response];
        return [.. response, .. Formula.Variables, .. Formula.Offsets];
    }

    public string[] GroupColumns() => HasGroups ? Formula.GroupColumns : [];

    public string[] WeightColumns() => !HasResponse ? [] : Weights is null ? LevelWeights : [Weights, .. LevelWeights];

    /// <summary>
    /// The columns to load. Once the variables are known, those that were text are read as text, whatever they look like.
    /// </summary>
    public List<ColumnRequest> Columns(DesignSpec? known = null)
    {
        static ColumnRole Role(VariableSpec? variable) => variable?.Kind == ValueKind.Text ? ColumnRole.Labels : ColumnRole.Inferred;
        var requests = new List<ColumnRequest>();
        if (HasResponse)
            ColumnSource.Request(Formula.Response, Role(known?.Response.Variable), requests);
        for (int i = 0; i < Formula.Variables.Count; i++)
            ColumnSource.Request(Formula.Variables[i], Role(known?.Variables[i]), requests);
        foreach (var offset in Formula.Offsets)
            ColumnSource.Request(offset, ColumnRole.Inferred, requests);
        foreach (string group in GroupColumns())
            ColumnSource.Request(new ColumnName(group), ColumnRole.Labels, requests);
        foreach (string weights in WeightColumns())
            ColumnSource.Request(new ColumnName(weights), ColumnRole.Inferred, requests);
        return requests;
    }
}
