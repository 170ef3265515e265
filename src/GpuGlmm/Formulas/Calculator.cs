using GpuGlmm.Tables;

namespace GpuGlmm.Formulas;

/// <summary>
/// Computes the operators and functions that work element by element. The elements are the rows of a table in <see cref="Evaluator"/>,
/// and those of a list of knots or breaks in <see cref="OptionValues"/>.
/// </summary>
internal abstract class Calculator
{
    /// <summary>The expression's values. A single value stands for all elements.</summary>
    protected virtual double[] Compute(Expression expression) => expression.Bare switch
    {
        NumberLiteral number => [number.Value],
        TextLiteral text when DateText.Read(text.Value, out double days) == DateForm.Day => [days],
        LogicalLiteral logical => [logical.Value ? 1 : 0],
        Prefix prefix => Arithmetic.Map(Compute(prefix.Children[0]), Arithmetic.Function(prefix.Symbol)!),
        Chain chain => Fold(chain),
        FunctionCall call => Call(call),
        _ => throw new GlmmException($"The text {expression} stands where a number is needed."),
    };

    private static void RequireSameLength(Expression expression, params double[][] operands)
    {
        double[][] lists = Array.FindAll(operands, operand => operand.Length != 1);
        if (Array.Exists(lists, list => list.Length != lists[0].Length))
            throw new GlmmException($"{expression} combines lists of different lengths.");
    }

    private static double[] Zip(Expression expression, double[] left, double[] right, Func<double, double, double> function)
    {
        RequireSameLength(expression, left, right);
        return Arithmetic.Zip(left, right, function);
    }

    private double[] Fold(Chain chain)
    {
        double[] result = Compute(chain.Children[0]);
        for (int i = 0; i < chain.Symbols.Length; i++)
        {
            var function = Arithmetic.Operator(chain.Symbols[i])
                ?? throw new GlmmException($"In {chain}, {chain.Symbols[i]} can't be used in arithmetic.");
            result = Zip(chain, result, Compute(chain.Children[i + 1]), function);
        }
        return result;
    }

    private double[] Call(FunctionCall call)
    {
        switch (call.Function)
        {
            case "I":
                return Compute(call.Bind("x")[0]!);
            case "ifelse":
                if (call.Bind("test", "yes", "no") is not [{ } test, { } yes, { } no])
                    throw new GlmmException($"{call} needs three arguments: ifelse(test, yes, no).");
                double[][] operands = [Compute(test), Compute(yes), Compute(no)];
                RequireSameLength(call, operands);
                return Arithmetic.Choose(operands[0], operands[1], operands[2]);
            case "pmin" or "pmax":
                return call.Bind("x", "y") is [{ } left, { } right]
                    ? Zip(call, Compute(left), Compute(right), call.Function == "pmin" ? Math.Min : Math.Max)
                    : throw new GlmmException($"{call} needs two arguments.");
            case "log" when call.Bind("x", "base") is [{ } argument, { } logBase]:
                return Zip(call, Compute(argument), Compute(logBase), Math.Log);
            case "round" or "signif" when call.Bind("x", "digits") is [{ } argument, { } digits]:
                return Zip(call, Compute(argument), Compute(digits), call.Function == "round" ? Rounding.ToDecimals : Rounding.ToDigits);
        }
        if (Arithmetic.Function(call.Function) is { } function)
            return Arithmetic.Map(Compute(call.Bind("x")[0]!), function);
        throw new GlmmException(call.Function switch
        {
            _ when FactorCall.IsFactor(call) => $"{call} is a factor, and stands where a number is needed.",
            _ when call.IsBasis => $"{call} is several columns, so it can only be a term or part of an interaction.",
            "cbind" => $"{call} can only be the response of a binomial model.",
            "offset" => $"{call} can only be added to the formula with +.",
            "c" or "seq" => $"{call} is a list, which can give knots, breaks or levels, but not a value for each row.",
            _ => $"The function {call.Function} in {call} isn't known. Formulas can use {Arithmetic.FunctionNames}.",
        });
    }
}
