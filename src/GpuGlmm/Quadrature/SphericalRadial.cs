using System.Numerics;
using GpuGlmm.Numerics;

namespace GpuGlmm.Quadrature;

/// <summary>
/// A rule for many normal effects. It writes z as a radius times a direction, with a Gauss rule for the radius and, on each of those
/// shells, randomly rotated copies of a symmetric rule for the sphere. See docs/methods/many-effects.md.
/// </summary>
internal static class SphericalRadial
{
    /// <summary>The rule replaces a product rule that has this many dimensions, and more than this many nodes.</summary>
    private const int FewestDimensions = 4, MostProductNodes = 1000;

    /// <summary>Beyond this, the sphere's rule of degree 7 would have a negative weight, and one of degree 5 takes its place.</summary>
    private const int MostDimensionsOfDegree7 = 8;

    /// <summary>
    /// Copies go to the shells in proportion to r² times this power of their weight, since the integrand varies more over the outer
    /// shells than their weights would suggest.
    /// </summary>
    private const double WeightPower = 0.3;

    public static bool Replaces(int dimensions, int points) =>
        dimensions >= FewestDimensions && Math.Pow(points, dimensions) > MostProductNodes;

    public static double Nodes(int dimensions, int points) =>
        Copies(points) * (Math.Pow(2, Bits(SignColumns(dimensions)))
            + (dimensions > MostDimensionsOfDegree7 ? 2 * dimensions : 2 * dimensions * dimensions)
            - (dimensions == MostDimensionsOfDegree7 ? 2 * dimensions : 0));

    /// <summary>The adaptive rule. Its rotations are seeded by its size, so that it is always the same, and unrelated to others.</summary>
    public static LevelRule Of(int dimensions, int points)
    {
        (double[] radii, double[] weights) = Radial(dimensions, Shells(points));
        int[] copies = Array.ConvertAll(radii, _ => 1);
        double Need(int shell) => Math.Pow(weights[shell], WeightPower) * radii[shell] * radii[shell] / copies[shell];
        for (int placed = radii.Length; placed < Copies(points); placed++)
            copies[Enumerable.Range(0, radii.Length).MaxBy(Need)]++;

        var random = new Random(LevelRule.MostPoints * dimensions + points);
        (double[] Direction, double Weight)[] sphere = [.. Sphere(dimensions).Where(node => node.Weight > 0)];
        List<double> abscissas = [], logWeights = [];
        for (int shell = 0; shell < radii.Length; shell++)
        {
            for (int copy = 0; copy < copies[shell]; copy++)
            {
                double[][] rotation = Rotation(dimensions, random);
                foreach ((double[] direction, double weight) in sphere)
                {
                    abscissas.AddRange(Dense.Scale(Dense.Multiply(rotation, direction), radii[shell]));
                    logWeights.Add(Math.Log(weight * weights[shell] / copies[shell]) + radii[shell] * radii[shell] / 2);
                }
            }
        }

        return new LevelRule(dimensions, [.. abscissas], [.. logWeights], Adapted: true) { Points = points };
    }

    private static int Shells(int points) => points > 3 ? points + 1 : points;

    /// <summary>One copy on each shell up to 5 points, and from there twice as many for every 2 points more.</summary>
    private static double Copies(int points) => Math.Max(Shells(points), Math.Round(Shells(5) * Math.Pow(2, (points - 5) / 2.0)));

    /// <summary>
    /// r² / 2 has a gamma distribution, whose Gauss rule is Laguerre's. Its abscissas are the eigenvalues of the matrix of the three-term
    /// recurrence, and each weight is 1 over the sum of squares of the orthonormal polynomials there.
    /// </summary>
    private static (double[] Radii, double[] Weights) Radial(int dimensions, int shells)
    {
        double Diagonal(int k) => 2 * k + dimensions / 2.0;
        double Beside(int k) => Math.Sqrt(k * (k - 1 + dimensions / 2.0));
        double[] roots = Dense.Eigen(
            Dense.Matrix(shells, shells, (i, j) => i == j ? Diagonal(i) : Math.Abs(i - j) == 1 ? Beside(Math.Max(i, j)) : 0)).Values;
        return (Array.ConvertAll(roots, root => Math.Sqrt(2 * root)), Array.ConvertAll(roots, root =>
        {
            double squares = 0, value = 1, below = 0;
            for (int k = 0; k < shells; k++)
            {
                squares += value * value;
                (value, below) = (((root - Diagonal(k)) * value - Beside(k) * below) / Beside(k + 1), value);
            }

            return 1 / squares;
        }));
    }

    /// <summary>The axes, the corners of a cube and, for degree 7, the directions halfway between two axes.</summary>
    private static IEnumerable<(double[] Direction, double Weight)> Sphere(int d)
    {
        bool seventh = d <= MostDimensionsOfDegree7;
        double scale = 1.0 / (d * (d + 2) * (seventh ? d + 4 : 1));
        int[] signs = [-1, 1], columns = SignColumns(d);
        for (int i = 0; i < d; i++)
        {
            foreach (int sign in signs)
            {
                double[] axis = Dense.Basis(d, i, sign);
                yield return (axis, scale * (seventh ? 8 - d : 1));
                for (int j = 0; j < 2 * i && seventh; j++)
                    yield return (Dense.Scale(Dense.Add(axis, Dense.Basis(d, j / 2, signs[j % 2])), Math.Sqrt(0.5)), 4 * scale);
            }
        }

        for (int corner = 0, corners = 1 << Bits(columns); corner < corners; corner++)
        {
            yield return (
                Array.ConvertAll(columns, column => signs[int.PopCount(corner & column) % 2] / Math.Sqrt(d)),
                scale * Math.Pow(d, seventh ? 3 : 2) / corners);
        }
    }

    /// <summary>
    /// A corner's sign in a dimension is the parity of its number's bits in that dimension's column. Degree 5 needs only a fractional
    /// factorial design in which no product of up to five signs is constant: odd columns, none of them the sum of three others.
    /// </summary>
    private static int[] SignColumns(int dimensions)
    {
        if (dimensions <= MostDimensionsOfDegree7)
            return [.. Enumerable.Range(0, dimensions).Select(d => 1 << d)];
        List<int> columns = [];
        HashSet<int> pairs = [];
        for (int next = 1; columns.Count < dimensions; next++)
        {
            if (int.IsEvenInteger(int.PopCount(next)) || columns.Exists(column => pairs.Contains(column ^ next)))
                continue;
            pairs.UnionWith(columns.ConvertAll(column => column ^ next));
            columns.Add(next);
        }

        return [.. columns];
    }

    private static int Bits(int[] columns) => BitOperations.Log2((uint)columns[^1]) + 1;

    /// <summary>A uniformly random orthogonal matrix: Gram-Schmidt on normal vectors.</summary>
    private static double[][] Rotation(int size, Random random)
    {
        double[][] rows = Dense.Matrix(
            size, size, (_, _) => Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(2 * Math.PI * random.NextDouble()));
        for (int i = 0; i < size; i++)
        {
            for (int j = 0; j < i; j++)
                rows[i] = Dense.Add(rows[i], rows[j], -Dense.Dot(rows[i], rows[j]));
            rows[i] = Dense.Scale(rows[i], 1 / Math.Sqrt(Dense.Dot(rows[i], rows[i])));
        }

        return rows;
    }
}
