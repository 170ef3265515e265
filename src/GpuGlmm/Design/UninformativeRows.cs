using GpuGlmm.Formulas;
using GpuGlmm.Numerics;

namespace GpuGlmm.Design;

/// <summary>Finds the rows whose likelihood is 1 whatever the parameters: those with no weight, no trials or no exposure.</summary>
internal static class UninformativeRows
{
    /// <summary>Marks the rows; null if there are none.</summary>
    public static bool[]? Of(ModelFrame frame)
    {
        bool[]? marks = null;
        foreach (string column in frame.Request.WeightColumns())
        {
            double[] weights = frame.Numbers(column);
            for (int row = 0; row < weights.Length; row++)
            {
                if (weights[row] < 0)
                    throw new GlmmException($"Weights can't be negative, but {ResponseReader.Cell(frame, column, weights, row)}.");
                if (weights[row] == 0)
                    (marks ??= new bool[frame.Count])[row] = true;
            }
        }
        var events = frame.Formula.Response;
        if (events is FunctionCall { Function: "cbind", Children: [var left, var right] })
        {
            double[] successes = frame.Numbers(events = left), failures = frame.Numbers(right);
            for (int row = 0; row < successes.Length; row++)
            {
                if (successes[row] == 0 && failures[row] == 0)
                    (marks ??= new bool[frame.Count])[row] = true;
            }
        }
        if (frame.Request.CountsEvents && frame.UncheckedOffset() is { } offset && Vectors.FirstNotFinite(offset) >= 0
            && !FactorCall.Matches(events) && frame.Evaluator.KindOf(events) != ValueKind.Text)
            MarkUnexposed(frame, offset, events, ref marks);
        return marks;
    }

    /// <summary>An offset of minus infinity, the log of no exposure, makes the mean zero. An event there is impossible.</summary>
    private static void MarkUnexposed(ModelFrame frame, double[] offset, Expression events, ref bool[]? marks)
    {
        double[] counts = frame.Rows.Take(frame.Evaluator.Numbers(events));
        for (int row = 0; row < offset.Length; row++)
        {
            if (offset[row] != double.NegativeInfinity || marks?[row] == true)
                continue;
            if (counts[row] != 0)
            {
                throw new GlmmException($"{ResponseReader.Cell(frame, events.Text, counts, row)}, but offset({frame.OffsetAtFault(row)}) "
                    + "is the log of zero there, and no event can occur without exposure. Correct or remove such rows.");
            }
            (marks ??= new bool[frame.Count])[row] = true;
        }
    }
}
