using GpuGlmm.Tables;
using Microsoft.Data.Analysis;
using static GpuGlmm.Tests.Tables.TableFiles;

namespace GpuGlmm.Tests.Tables;

public class ColumnTypeTests
{
    [Fact]
    public void Missing_values_are_missing_in_every_role()
    {
        var table = Open("i,x\n1,\n2,NA\n3,NaN\n4,.\n5,#N/A\n6,NULL\n7,4\n");
        foreach (var role in Enum.GetValues<ColumnRole>())
            Assert.Equal([0, 1, 2, 3, 4, 5], Enumerable.Range(0, 7).Where(Load(table, "x", role).IsMissing));
    }

    [Fact]
    public void Ids_keep_their_text_while_the_same_column_is_also_a_number()
    {
        var table = Open("id\n007\n7\n1234567890123456789\n1234567890123456788\n");
        var frame = table.Load([new("id", ColumnRole.Labels), new("id"), new("id", ColumnRole.Factor)]);
        Assert.Equal(["007", "7", "1234567890123456789", "1234567890123456788"], frame.Labels("id").Labels);
        Assert.Equal([7, 7, 1234567890123456789d, 1234567890123456788d], ((NumericColumn)frame["id"]).Values);
        Assert.Equal(4, ((TextColumn)frame["id", ColumnRole.Factor]).Labels.Count);
    }

    [Fact]
    public void A_factor_may_mix_numbers_and_words()
    {
        var table = Open("k,year,ok\n0,1984,TRUE\n1,1983,false\n3+,1984.0,\n");
        Assert.Equal<string?[]>(["0", "1", "3+"], Texts(table, "k", ColumnRole.Factor));
        Assert.Contains("factor(k)", Refusal(() => Load(table, "k")));
        Assert.Equal([1984, 1983, 1984], ((NumericColumn)Load(table, "year", ColumnRole.Factor)).Values);
        Assert.True(((NumericColumn)Load(table, "ok")).IsLogical);
        Assert.Equal([1, 0, double.NaN], Numbers(table, "ok"));
    }

    [Fact]
    public void Amounts_with_a_unit_and_scores_among_markers_are_not_factors()
    {
        static Table Of(Func<int, string> cell) => Open("i,x\n" + string.Concat(Enumerable.Range(0, 60).Select(i => $"{i},{cell(i)}\n")));
        Assert.Contains("line 2", Refusal(() => Load(Of(i => $"{60 + i}.5 kg"), "x")));
        Assert.Contains("line 3", Refusal(() => Load(Of(i => i % 4 == 0 ? $"{i % 5}" : "n.a."), "x")));
        Assert.Equal(3, ((TextColumn)Load(Of(i => $"{10 << i % 3}mg"), "x")).Labels.Count);
        Assert.Equal(60, ((TextColumn)Load(Of(i => $"{i}-{i + 1}"), "x")).Labels.Count);
    }

    [Theory]
    [InlineData("1.23457E+18", 1)]
    [InlineData("1e+05", 0)]
    public void Ids_that_a_spreadsheet_has_rounded_get_a_warning(string label, int warnings) =>
        Assert.Equal(warnings, Open($"g,x\n7,1\n{label},2\n").Load([new("g", ColumnRole.Labels)]).Warnings.Count);

    [Fact]
    public void A_misspelt_column_gets_a_suggestion()
    {
        var table = Open("religion,year\na,1\n");
        Assert.Contains("Did you mean 'religion'?", Refusal(() => Load(table, "Relgion")));
        Assert.Contains("Its columns are 'religion', 'year'.", Refusal(() => Load(table, "z")));
        Assert.Equal("--family", Spelling.Closest("--famliy", ["--link", "--family"]));
    }

    [Theory]
    [InlineData("ITALY", 1)]
    [InlineData("Italy.", 1)]
    [InlineData("\uFF29taly", 1)]
    [InlineData("Aa", 0)]
    public void Labels_that_look_alike_get_a_warning(string label, int warnings) =>
        Assert.Equal(warnings, LoadAll(Open($"g,x\nItaly,1\nAA,2\n{label},3\n")).Warnings.Count);

    [Theory]
    [InlineData("Vie\u0323\u0302t", "Vi\u1EC7t")]
    [InlineData("\u0438\u0306\u304B\u3099", "\u0439\u304C")]
    [InlineData("\u1112\u1161\u11AB", "\uD55C")]
    public void Separate_accents_are_joined(string separate, string joined) =>
        Assert.Equal([joined], ((TextColumn)Load(Open($"g\n{separate}\n{joined}\n"), "g")).Labels);

    [Fact]
    public void A_stray_byte_spoils_only_its_own_letter() =>
        Assert.Equal<string?[]>(["Zoë Mâ"], Texts(Open([.. "g,x\nZo"u8, 0xEB, .. " Mâ,1\n"u8]), "g"));

    [Fact]
    public void Arrays_keep_their_types()
    {
        var table = Table.FromColumns(
            ("id", new[] { long.MaxValue, long.MaxValue - 1 }), ("x", new double?[] { 0.1, null }),
            ("s", new[] { "007", null }), ("b", new[] { true, false }), ("big", new[] { 1e18, 2e18 }), ("m", new[] { 1.25m, 2m }));
        Assert.Equal<string?[]>(["9223372036854775807", "9223372036854775806"], Texts(table, "id"));
        Assert.Equal([0.1, double.NaN], Numbers(table, "x"));
        Assert.Equal<string?[]>(["007", null], Texts(table, "s", ColumnRole.Inferred));
        Assert.Equal([1, 0], Numbers(table, "b"));
        Assert.Equal([1.25, 2], Numbers(table, "m"));
        Assert.Contains("row 1 has 1E+18", Refusal(() => Texts(table, "big")));
        Assert.Contains("'b' has 1 values", Refusal(() => Table.FromColumns(("a", new int[2]), ("b", new int[1]))));
    }

    [Fact]
    public void A_data_frame_is_a_table()
    {
        var table = Table.FromDataFrame(new DataFrame(
            new SingleDataFrameColumn("x", new float?[] { 0.5f, null }), new StringDataFrameColumn("g", ["a", null]),
            new BooleanDataFrameColumn("y", new[] { false, true })));
        Assert.Equal([0.5, double.NaN], Numbers(table, "x"));
        Assert.Equal<string?[]>(["a", null], Texts(table, "g"));
        Assert.Equal([0, 1], Numbers(table, "y"));
    }
}
