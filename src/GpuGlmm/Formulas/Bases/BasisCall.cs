namespace GpuGlmm.Formulas;

/// <summary>Functions of one number, each of which is a column of the model.</summary>
internal interface IBasis
{
    int Width { get; }

    /// <summary>Writes the value of each function at x.</summary>
    void Fill(double x, Span<double> values);
}

/// <summary>A call of <c>poly()</c>, <c>ns()</c> or <c>bs()</c>, with its options read. Those that it lacks are null.</summary>
internal sealed record BasisCall(
    FunctionCall Call, int Degree, bool Raw = false, bool Intercept = false, int? Df = null, double[]? Knots = null,
    double[]? Boundary = null)
{
    /// <summary>Far above any degree that data can support. It bounds the passes over the data, one for each degree.</summary>
    private const int MostDegree = 30;

    public static BasisCall Of(FunctionCall call, IReadOnlyDictionary<string, CallConstants> constants)
    {
        var options = new OptionValues(call, constants);
        int Degree(Expression? given, int usual) => given is null ? usual : options.Whole(given, "degree", 1, MostDegree);
        if (call.Function == "poly")
        {
            Expression?[] given = call.Bind("x", "degree", "raw", "simple");
            if (Array.Exists(call.Unnamed, argument => argument != given[0] && argument is ColumnName { AsFlag: null }))
                throw new GlmmException($"{call} must have one column and a number as its degree. For two, write poly(a, 2) * poly(b, 2).");
            return new BasisCall(call, Degree(given[1], 1), Raw: call.Flag(given[2], "raw"));
        }

        // A natural spline is always cubic.
        Expression?[] bound = call.Function == "bs"
            ? call.Bind("x", "df", "knots", "degree", "intercept", "Boundary.knots")
            : call.Bind("x", "df", "knots", "intercept", "Boundary.knots");
        double[]? Sorted(Expression? list) => list is null ? null : [.. options.List(list).Order()];
        return new BasisCall(
            call, Degree(call.Function == "bs" ? bound[3] : null, NaturalSpline.Degree), Intercept: call.Flag(bound[^2], "intercept"),
            Df: bound[1] is { } df ? options.Whole(df, "df", 1) : null, Knots: Sorted(bound[2]), Boundary: Sorted(bound[^1]));
    }

    /// <summary>The number of columns, if the spline had no knot between its boundaries.</summary>
    public int WidthWithoutKnots => (Call.Function == "ns" ? 1 : Degree) + (Intercept ? 1 : 0);

    /// <param name="learnt">
    /// A spline's knots in order, the two boundaries included; or an orthogonal polynomial's centres and then its lengths.
    /// </param>
    public IBasis Basis(double[] learnt) => Call.Function switch
    {
        "poly" => Raw ? new Powers(Degree) : new OrthogonalPolynomials(learnt[..Degree], learnt[Degree..]),
        "bs" => BSplines.Of(learnt, Degree, Intercept),
        _ => NaturalSpline.Of(learnt, Intercept),
    };

    /// <summary>The columns of a call for some values of its argument.</summary>
    public static double[][] Columns(FunctionCall call, IReadOnlyDictionary<string, CallConstants> constants, double[] values)
    {
        IBasis basis = Of(call, constants).Basis(constants[call.Text].Numbers);
        double[][] columns = [.. Enumerable.Range(0, basis.Width).Select(_ => new double[values.Length])];
        var row = new double[columns.Length];
        for (int i = 0; i < values.Length; i++)
        {
            basis.Fill(values[i], row);
            for (int j = 0; j < row.Length; j++)
                columns[j][i] = row[j];
        }
        return columns;
    }
}
