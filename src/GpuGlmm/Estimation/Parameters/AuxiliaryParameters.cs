using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Estimation;

/// <summary>
/// A family's own parameters: their unconstrained form, and the coefficients of the kernels' a and b. This base has none.
/// </summary>
internal class AuxiliaryParameters
{
    /// <summary>Keeps the starting thresholds finite and in order where a category has next to no weight.</summary>
    private const double Tiny = 1e-12;

    public virtual int Count => 0;

    /// <summary>The columns of each of the family's own predictors: none, a, or a and b.</summary>
    public virtual DesignColumn[][] Predictors => [];

    public static AuxiliaryParameters For(FamilyModel family, int categories) =>
        family.Response == ResponseKind.Ordered ? new Thresholds(categories - 1)
        : family.Dispersion is null ? new AuxiliaryParameters() : new Dispersion();

    public virtual double[] Start(FamilyModel family, DataFacts facts) => [];

    /// <summary>The dispersion, or the thresholds on the internal scale.</summary>
    public virtual double[] Values(ReadOnlySpan<double> x) => [];

    public virtual void WriteCoefficients(ReadOnlySpan<double> x, Span<double> coefficients) => Values(x).CopyTo(coefficients);

    /// <summary>Turns a gradient in the coefficients into one in the parameters.</summary>
    public virtual void ChainRule(ReadOnlySpan<double> x, ReadOnlySpan<double> coefficients, Span<double> gradient)
    {
    }

    /// <summary>The log of the dispersion.</summary>
    private sealed class Dispersion : AuxiliaryParameters
    {
        public override int Count => 1;

        public override DesignColumn[][] Predictors => [[DesignColumn.One]];

        public override double[] Start(FamilyModel family, DataFacts facts) =>
            [Math.Log(family.StartingDispersion(facts.Mean, facts.Variance))];

        public override double[] Values(ReadOnlySpan<double> x) => [Math.Exp(x[0])];

        public override void ChainRule(ReadOnlySpan<double> x, ReadOnlySpan<double> coefficients, Span<double> gradient) =>
            gradient[0] = coefficients[0] * Math.Exp(x[0]);
    }

    /// <summary>The first threshold and the logs of the gaps, which keeps them in order. Each category is a column.</summary>
    private sealed class Thresholds(int count) : AuxiliaryParameters
    {
        /// <summary>Stands for infinity beyond the first and last categories: every link's tail is zero there.</summary>
        private const double Infinite = 1e9;

        public override int Count => count;

        public override DesignColumn[][] Predictors => [Categories, Categories];

        private DesignColumn[] Categories =>
            [.. Enumerable.Range(0, count + 1).Select(
                category => new DesignColumn(DesignColumn.None, BatchLayout.ResponseIndex, category))];

        public override double[] Start(FamilyModel family, DataFacts facts)
        {
            double[] x = new double[count];
            double share = 0, previous = 0;
            for (int c = 0; c < count; c++)
            {
                double threshold = family.LinkOf(Math.Clamp(share += facts.Categories[c], Tiny, 1 - Tiny)) + facts.Offset;
                (x[c], previous) = (c == 0 ? threshold : Math.Log(Math.Max(threshold - previous, Tiny)), threshold);
            }

            return x;
        }

        public override double[] Values(ReadOnlySpan<double> x)
        {
            double[] thresholds = new double[count];
            for (int c = 0; c < count; c++)
                thresholds[c] = c == 0 ? x[0] : thresholds[c - 1] + Math.Exp(x[c]);
            return thresholds;
        }

        public override void WriteCoefficients(ReadOnlySpan<double> x, Span<double> coefficients)
        {
            double[] thresholds = Values(x);
            double[] both = [.. thresholds, Infinite, -Infinite, .. thresholds];
            both.CopyTo(coefficients);
        }

        public override void ChainRule(ReadOnlySpan<double> x, ReadOnlySpan<double> coefficients, Span<double> gradient)
        {
            double above = 0;
            for (int c = count - 1; c >= 0; c--)
            {
                above += coefficients[c] + coefficients[count + 2 + c];
                gradient[c] = c == 0 ? above : above * Math.Exp(x[c]);
            }
        }
    }
}
