using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;
using static GpuGlmm.Tests.Design.Designs;

namespace GpuGlmm.Tests.Design;

public class ResponseTests
{
    [Theory]
    [InlineData("y", "y 1 0 1")]
    [InlineData("y", "y yes no yes")]
    [InlineData("y", "y true false TRUE")]
    [InlineData("factor(y)", "y 10 2 10")]
    [InlineData("factor(y, ref = 'well')", "y ill well ill")]
    [InlineData("y > 3", "y 5 3 4")]
    [InlineData("I(y == 'ill')", "y ill well ill")]
    public void Binary_responses_become_zero_and_one(string response, string data) =>
        Assert.Equal([1, 0, 1], Build(response + " ~ 1", Csv(data), ResponseKind.Binomial).Rows.Response);

    [Theory]
    [InlineData("cbind(s, n - s)", null)]
    [InlineData("s / n", "n")]
    [InlineData("p", "n")]
    public void Successes_become_proportions_and_empty_trials_go_quietly(string response, string? weights)
    {
        var data = Csv("s,n,p,t 1,3,0.333,1 0,0,0,0 4,4,1,2");
        var design = Build(response + " ~ offset(log(t))", data, ResponseKind.Binomial, weights);

        Assert.Equal([1 / 3.0, 1], design.Rows.Response);
        Assert.Equal([3, 4], design.Rows.Trials);
        Assert.Null(design.Rows.Weight);
        Assert.Equal((1, 0), (design.Selection.Uninformative, design.Selection.Incomplete));
        Assert.Empty(design.Warnings);
    }

    [Theory]
    [InlineData("y", "y 10 9 -1 9", "-1 9 10")]
    [InlineData("y", "y c b B b", "B b c")]
    [InlineData("factor(y, levels = c('low', 'mid', 'high', 'top'))", "y top mid low mid", "low mid top")]
    [InlineData("ordered(y, 3:1)", "y 1 2 3 2", "3 2 1")]
    public void Ordered_categories_are_numbered_in_order(string response, string data, string categories)
    {
        var design = Build(response + " ~ 1", Csv(data), ResponseKind.Ordered);

        Assert.Equal(categories.Split(' '), design.Spec.Response.Categories);
        Assert.Equal([2, 1, 0, 1], design.Rows.Response);
        Assert.Empty(design.Spec.Shape.Fixed);
    }

    [Theory]
    [InlineData("Binomial", "y ~ 1", "y 0 0", "y is constant")]
    [InlineData("Binomial", "y ~ 1", "y no no", "y is constant")]
    [InlineData("Binomial", "cbind(y, 0) ~ 1", "y 2 3", "no failures")]
    [InlineData("Real", "y ~ 1", "y 0.1 0.1 0.1", "y is constant")]
    [InlineData("Count", "y ~ offset(x)", "y,x 0,1 0,2", "y is constant")]
    [InlineData("Ordered", "y ~ 1", "y 2 2", "y is constant")]
    [InlineData("Binomial", "cbind(y, 7 - y) ~ 1", "y 2 9", "more successes than trials: y is 9 in row 2")]
    [InlineData("Binomial", "cbind(y, 7 - y) ~ 1", "y 2 -1", "can't be negative")]
    [InlineData("Binomial", "cbind(y, 7 - y) ~ 1", "y 2 0.5", "whole numbers")]
    [InlineData("Binomial", "cbind(y) ~ 1", "y 2 1", "two columns")]
    [InlineData("Binomial", "y ~ 1", "y 0 0.25", "y is 0.25 in row 2: a proportion without its trials. Write the response as cbind")]
    [InlineData("Binomial", "y ~ 1", "y 1 2", "factor(y)")]
    [InlineData("Binomial", "y ~ 1", "y a b c", "has 3: a, b, c")]
    [InlineData("Count", "y ~ 1", "y 1 -2", "can't be negative, but y is -2 in row 2")]
    [InlineData("Count", "y ~ 1", "y 1 2.5", "fractional, but y is 2.5 in row 2")]
    [InlineData("Count", "cbind(y, y) ~ 1", "y 1 2", "binomial")]
    [InlineData("Positive", "y ~ 1", "y 1 0", "above zero, but y is 0 in row 2")]
    [InlineData("Count", "y ~ offset(log(t))", "y,t 1,2 0,0 3,0", "y is 3 in row 3, but offset(log(t)) is the log of zero")]
    [InlineData("Count", "y ~ offset(log(t))", "y,t 1,2 0,-1", "In offset(log(t)), log(t) takes the log of the negative number -1")]
    [InlineData("Real", "y ~ offset(log(t))", "y,t 1,2 0,0", "In offset(log(t)), log(t) takes the log of zero in row 2")]
    [InlineData("Real", "y ~ x", "y,x 1,NA 2,NA", "column x is missing in all 2 rows")]
    [InlineData("Real", "y ~ x", "y,x 1,NA NA,2", "(y in 1, x in 1)")]
    [InlineData("Real", "y ~ x", "y,x", "no rows")]
    public void Bad_data_gets_its_cause(string kind, string formula, string data, string cause) =>
        Assert.Contains(cause, Refusal(() => Build(formula, Csv(data), Enum.Parse<ResponseKind>(kind))));

    [Fact]
    public void Weights_that_cannot_be_trials_are_refused() =>
        Assert.Contains("cbind", Refusal(() => Build("p ~ 1", Csv("p,n 0.5,2 0.5,3"), ResponseKind.Binomial, "n")));

    [Theory]
    [InlineData("p,n 0.13,15 0.05,19 0.3,37 1,4", 2, 1, 11, 4)]
    [InlineData("p,n 0.133,15 0.0526,19 0.13,407 0,4", 2, 1, 53, 0)]
    [InlineData("p,n 0.12,8 0.13,8 0.88,8 0.5,8", 1, 1, 7, 4)]
    public void A_rounded_proportion_gives_the_one_count_that_rounds_to_it(string data, params int[] successes)
    {
        var rows = Build("p ~ 1", Csv(data), ResponseKind.Binomial, "n").Rows;
        AssertClose(successes.Select(count => (double)count), rows.Response.Zip(rows.Trials, (p, n) => p * n));
    }

    [Theory]
    [InlineData("p,n 0.13,15 0.3,7", "p is 0.3 in row 2, and the weight 7 can't be")]
    [InlineData("p,n 0.13,15 0.13,333", "cbind(round(p * n), n - round(p * n))")]
    public void A_proportion_that_no_count_or_several_round_to_is_refused(string data, string reason) =>
        Assert.Contains(reason, Refusal(() => Build("p ~ 1", Csv(data), ResponseKind.Binomial, "n")));

    [Theory]
    [InlineData("Count", "y")]
    [InlineData("Binomial", "y")]
    [InlineData("Binomial", "cbind(y, 2)")]
    public void Rows_with_no_exposure_and_no_events_go_quietly(string kind, string response)
    {
        var data = Csv("y,t,u 1,2,1 0,0,1 0,NA,1 0,3,1 0,1,0");
        var design = Build(response + " ~ offset(log(t)) + offset(log(u))", data, Enum.Parse<ResponseKind>(kind));

        Assert.Equal([Math.Log(2), Math.Log(3)], design.Rows.Offset);
        Assert.Equal((2, 1), (design.Selection.Uninformative, design.Selection.Incomplete));
    }

    [Fact]
    public void Missing_values_are_counted_by_column_and_kept_rows_keep_their_place()
    {
        var data = Csv("y,x,g,w,unused 1,1,a,2,NA NA,NA,a,1,1 3,NA,c,1,1 4,2,,1,1 5,3,b,0.5,1 6,4,d,0,1");
        var design = Build("y ~ x + (1 | g)", data, weights: "w");

        Assert.Equal([new MissingCount("y", 1), new("x", 2), new("g", 1)], design.Selection.Missing);
        Assert.Equal([0, 4], Enumerable.Range(0, design.Rows.Count).Select(design.Selection.InputRow));
        Assert.Equal([2, 0.5], design.Rows.Weight);
        Assert.Equal((3, 2), (design.Selection.Incomplete, design.Rows.Levels[0].Count));
    }
}
