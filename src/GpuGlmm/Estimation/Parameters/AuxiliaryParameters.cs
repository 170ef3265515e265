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

    /// <summary>How many of the parameters, which come last, are the coefficients of the zeros.</summary>
    public virtual int ZeroCount => 0;

    public static AuxiliaryParameters For(FamilyModel family, DesignSpec spec)
    {
        AuxiliaryParameters own = family.Response == ResponseKind.Ordered ? new Thresholds(spec.Response.Categories!.Length - 1)
            : spec.Shape.Dispersion is { } shape ? new DispersionRegression(shape)
            : family.Dispersion is null ? new AuxiliaryParameters() : new Dispersion();
        return spec.Shape.Zero is { } zero ? new WithZeros(own, new Regression(zero), spec.Shape.Zeros) : own;
    }

    public virtual double[] Start(FamilyModel family, DataFacts facts) => [];

    /// <summary>The thresholds on the internal scale, or the dispersion: if it has a formula, that of a central row.</summary>
    public virtual double[] Values(ReadOnlySpan<double> x) => [];

    /// <summary>The parameters that go with a linear predictor twice as large.</summary>
    public virtual double[] ForDoubledPredictor(double[] x) => x;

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

    /// <summary>The coefficients of a formula, which the kernels take as they are. An offset is a column whose coefficient is 1.</summary>
    private class Regression(PredictorShape shape) : AuxiliaryParameters
    {
        public override int Count => shape.Columns.Length;

        public override DesignColumn[][] Predictors => [[.. shape.Columns, .. shape.Offsets]];

        /// <summary>The coefficients that give every row about this value.</summary>
        public double[] Level(double value)
        {
            double[] x = new double[Count];
            foreach (int c in DesignColumn.Constant(shape.Columns))
                x[c] = value - shape.MeanOffset;
            return x;
        }

        public override void WriteCoefficients(ReadOnlySpan<double> x, Span<double> coefficients)
        {
            x.CopyTo(coefficients);
            coefficients.Slice(Count, shape.Offsets.Length).Fill(1);
        }

        public override void ChainRule(ReadOnlySpan<double> x, ReadOnlySpan<double> coefficients, Span<double> gradient) =>
            coefficients[..Count].CopyTo(gradient);

        protected double Central(double[] x) =>
            DesignColumn.Constant(shape.Columns).Select(c => x[c]).DefaultIfEmpty().Average() + shape.MeanOffset;
    }

    private sealed class DispersionRegression(PredictorShape shape) : Regression(shape)
    {
        public override double[] Start(FamilyModel family, DataFacts facts) =>
            Level(Math.Log(family.StartingDispersion(facts.Mean, facts.Variance)));

        public override double[] Values(ReadOnlySpan<double> x) => [Math.Exp(Central(x.ToArray()))];
    }

    /// <summary>The family's own parameters, and then the coefficients of the log odds of a zero.</summary>
    private sealed class WithZeros(AuxiliaryParameters own, Regression zero, ZeroKind zeros) : AuxiliaryParameters
    {
        private readonly int ownColumns = own.Predictors.Sum(columns => columns.Length);

        public override int Count => own.Count + zero.Count;

        public override int ZeroCount => zero.Count;

        public override DesignColumn[][] Predictors => [.. own.Predictors, .. zero.Predictors];

        public override double[] Start(FamilyModel family, DataFacts facts) =>
            [.. own.Start(family, facts.WithoutZeros(zeros)), .. zero.Level(Logit.Quantile(facts.StartingZero(zeros)))];

        public override double[] Values(ReadOnlySpan<double> x) => own.Values(x[..own.Count]);

        public override void WriteCoefficients(ReadOnlySpan<double> x, Span<double> coefficients)
        {
            own.WriteCoefficients(x[..own.Count], coefficients);
            zero.WriteCoefficients(x[own.Count..], coefficients[ownColumns..]);
        }

        public override void ChainRule(ReadOnlySpan<double> x, ReadOnlySpan<double> coefficients, Span<double> gradient)
        {
            own.ChainRule(x[..own.Count], coefficients, gradient);
            zero.ChainRule(x[own.Count..], coefficients[ownColumns..], gradient[own.Count..]);
        }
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

        public override double[] ForDoubledPredictor(double[] x) => [2 * x[0], .. x[1..].Select(logGap => logGap + Math.Log(2))];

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
