using CsCheck;
using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Tests.Support;
using static GpuGlmm.Tests.Design.Designs;

namespace GpuGlmm.Tests.Design;

public class NestingTests
{
    private static readonly Table Abortion = Table.Read(Repository.Data("abortion.csv"));

    [Theory]
    [InlineData("(1 | district/person)", "district:person")]
    [InlineData("(1 | district:person) + (1 | district)", "district:person")]
    [InlineData("(1 | district) + (1 | person)", "person")]
    [InlineData("(1 | person) + (1 | district)", "person")]
    public void Every_spelling_of_a_nesting_is_one_model(string bars, string inner)
    {
        var design = Build("yes ~ " + bars, Abortion);

        Assert.Equal([inner, "district"], design.Spec.Levels.Select(level => level.Group));
        Assert.Equal([264, 54], design.Rows.Levels.Select(level => level.Count));
        Assert.Equal([0, 0, 0, 1], new[] { "person", "district:person", "district/person", "district" }.Select(design.Spec.ResolveLevel));
        Assert.Contains($"groups are {inner}, district", Refusal(() => design.Spec.ResolveLevel("year")));
    }

    [Fact]
    public void Units_are_the_label_combinations_in_an_order_that_ignores_the_rows()
    {
        var label = Gen.OneOf("7", "007", "10", "9007199254740993", "9007199254740992", "a", "B", "unit-01", "unit-02", "😀", "ａ");
        Gen.Select(label, label, label).Array[4, 200].Where(rows => rows.DistinctBy(row => row.Item1).Count() > 1).CheckSeeded(
            rows =>
            {
                ModelDesign Of((string, string, string)[] r) =>
                    Build("y ~ (1 | a/b/c)", Csv("y,a,b,c", r.Length, i => $"{i},{r[i].Item1},{r[i].Item2},{r[i].Item3}"));
                var design = Of(rows);

                Assert.Equal(rows.Distinct().Count(), design.Rows.Levels[0].Count);
                Assert.Equal(design.Rows.Unit, Of([.. rows.Reverse()]).Rows.Unit.Reverse());
                for (int row = 0; row < rows.Length; row++)
                {
                    string[] labels = [rows[row].Item1, rows[row].Item2, rows[row].Item3];
                    for (int level = 0, unit = design.Rows.Unit[row]; level < 3; unit = design.Rows.Levels[level++].Parent?[unit] ?? -1)
                        Assert.Equal(labels[..(3 - level)], design.UnitLabels(level, unit));
                }
            },
            count: 100);
    }

    [Fact]
    public void Text_sorts_by_code_point_and_whole_number_groups_by_value()
    {
        var design = Build("y ~ g + (1 | g)", Csv("y,g 1,😀 2,ａ 3,a 4,B 5,10 6,9"));

        Assert.Equal(["10", "9", "B", "a", "ａ", "😀"], design.Spec.Variables[0].Levels);
        Assert.Equal([5, 4, 3, 2, 1, 0], design.Rows.Unit);
    }

    [Fact]
    public void One_child_in_each_parent_is_still_two_levels()
    {
        var design = Build("y ~ (1 | a) + (1 | b)", Csv("y,a,b 1,1,z 2,1,z 3,2,y"));

        Assert.Equal(["b", "a"], design.Spec.Levels.Select(level => level.Group));
        Assert.Equal([1, 0], design.Rows.Levels[0].Parent);
    }

    [Theory]
    [InlineData("(1 | a) + (1 | b) + (1 | c)", "a c b", 2)]
    [InlineData("(1 | c) + (1 | b) + (1 | a)", "a c b", 2)]
    [InlineData("(1 | a) + (y + I(y^2) | b)", "b a", 1)]
    [InlineData("(1 | b) + (1 | a) + (1 | a:b)", "a:b a b", 2)]
    [InlineData("(1 | b) + (1 | c)", "b c", 1)]
    [InlineData("(1 | c) + (1 | b)", "b c", 1)]
    public void The_nested_levels_are_the_chain_with_the_most_effects(string terms, string levels, int nested)
    {
        var spec = Build("r ~ " + terms, Csv("r,y,a,b,c", 60, i => $"{i % 7},{i % 11},{i / 10},{i % 3},{i / 20}")).Spec;

        Assert.Equal(levels.Split(' '), spec.Levels.Select(level => level.Group));
        Assert.Equal(nested, spec.Shape.Nested);
    }

    [Fact]
    public void Crossed_units_are_codes_in_the_order_of_their_labels()
    {
        var design = Build("y ~ (1 | school) + (1 | class)", Csv("y,school,class 1,s,B 2,s,A 3,t,A 4,u,B"));

        Assert.Equal(["A", "B"], design.UnitLabels(1)[0]);
        Assert.Equal([1, 0, 0, 1], design.Rows.Codes[design.Spec.Shape.Levels[1].Code.Value]);
    }

    [Fact]
    public void Too_many_crossed_effects_are_refused() => Assert.Contains(
        "(b) have 10,001 random effects",
        Refusal(() => Build("y ~ (1 | a) + (1 | b)", Csv("y,a,b", 21_000, i => $"{i % 5},{i / 2},{i % 10_001}"))));

    [Fact]
    public void A_single_group_is_refused() => Assert.Contains("one has a single group", Refusal(() => Build("y ~ (1 | one/g)", Sample)));

    [Fact]
    public void Level_weights_go_to_units_and_zero_removes_a_unit()
    {
        var rows = Weighted("y,g,w 1,c,3 2,b,0 3,a,1.5 4,c,3").Rows;

        Assert.Equal([1, 3, 4], rows.Response);
        Assert.Equal([1.5, 3], rows.Levels[0].Weight);
    }

    [Theory]
    [InlineData("y,g,w 1,a,1 2,b,2 3,a,4", "g 'a' has 1 in row 1 and 4 in row 3")]
    [InlineData("y,g,w 1,a,1 2,b,2 3,a,0", "g 'a' has 1 in row 1 and 0 in row 3")]
    [InlineData("y,g,w 1,a,1 2,b,-2", "can't be negative, but w is -2 in row 2")]
    public void Bad_level_weights_are_refused(string data, string reason) => Assert.Contains(reason, Refusal(() => Weighted(data)));

    private static ModelDesign Weighted(string data) => ModelDesign.Build(
        "y ~ (1 | g)", Csv(data),
        new DesignOptions(ResponseKind.Real, "chosen", LevelWeights: new Dictionary<string, string> { ["g"] = "w" }));
}
