using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;

namespace GpuGlmm.Cli;

/// <summary>The action of <c>--help</c>: the usual text, and then the command's examples.</summary>
internal sealed class HelpWithExamples : SynchronousCommandLineAction
{
    // The tests run these: the root's first, and then a command's own in the same folder.
    private static readonly Dictionary<string, string> Examples = new()
    {
        ["gpuglmm"] = """
            Draw some data, fit a model and predict from it. The examples of each command go on from these files.
              gpuglmm simulate "y ~ x + (1 | school/class)" --family binomial --units school=40,class=4 --rows 12 --output pupils.csv
              gpuglmm fit pupils.csv "y ~ x + (1 | school/class)" --family binomial --save model.json
              gpuglmm predict model.json pupils.csv --output predictions.csv
            """,
        ["fit"] = """
            Pupils in classes in schools, with a 0/1 response:
              gpuglmm fit pupils.csv "y ~ x + (1 | school/class)" --family binomial
            A random slope, with a prior that keeps its covariance off the boundary:
              gpuglmm fit pupils.csv "y ~ x + (x | school)" --family binomial --prior wishart
            The Laplace approximation, as a table:
              gpuglmm fit pupils.csv "y ~ x + (1 | school/class)" --family binomial --points 1 --format csv
            Keep the model, every school's effect, and a page with plots:
              gpuglmm fit pupils.csv "y ~ x + (1 | school)" --family binomial --save fit.json --effects effects.csv --report fit.html
            """,
        ["summary"] = """
            The estimates again, as a table, and every unit's effects:
              gpuglmm summary model.json --format markdown --effects units.csv
            """,
        ["predict"] = """
            For each row's own class and school, with residuals:
              gpuglmm predict model.json pupils.csv --keep school,class --residuals
            Averaged over the population, to a file:
              gpuglmm predict model.json pupils.csv --type marginal --output averages.csv
            """,
        ["compare"] = """
            Test whether classes differ within schools:
              gpuglmm fit pupils.csv "y ~ x + (1 | school)" --family binomial --save schools.json
              gpuglmm fit pupils.csv "y ~ x + (1 | school/class)" --family binomial --save classes.json
              gpuglmm compare schools.json classes.json
            The same test by a parametric bootstrap:
              gpuglmm compare schools.json classes.json --bootstrap 19 --data pupils.csv
            """,
        ["test"] = """
            Whether the coefficient of x is 0.5:
              gpuglmm test model.json "x = 0.5"
            Two hypotheses, singly and jointly:
              gpuglmm test model.json "x = 0" "(Intercept) + 2 * x = 1"
            """,
        ["margins"] = """
            The average effect of x on the probability:
              gpuglmm margins model.json pupils.csv --effect x
            The probability if every pupil had each of five values of x, with a plot:
              gpuglmm margins model.json pupils.csv --at x=-2,-1,0,1,2 --report curve.html
            """,
        ["report"] = """
            A page to open in a browser:
              gpuglmm report model.json --output model.html
            """,
        ["draw"] = """
            A hundred new sets of responses, each with new schools and classes:
              gpuglmm draw model.json pupils.csv --draws 100 --seed 7 --output draws.csv
            """,
        ["posterior"] = """
            Five plausible values for each school and class:
              gpuglmm posterior model.json pupils.csv --draws 5 --output plausible.csv
            """,
        ["simulate"] = """
            Counts for 50 patients with 3 to 8 visits each:
              gpuglmm simulate "y ~ x + (1 | patient)" --family poisson --units patient=50 --rows 3-8 --coef 1,0.3 --sd patient=0.5
            A trial that assigns whole clinics to two arms:
              gpuglmm simulate "y ~ arm + (1 | clinic)" --family gaussian --units clinic=30 --rows 20 --factor arm=2 --between arm=clinic
            """,
        ["eiv"] = """
            A fifth of the variance of x is measurement error:
              gpuglmm eiv pupils.csv "y ~ x" --reliability x=0.8
            The error's variance is known, and the sample is small:
              gpuglmm eiv pupils.csv "y ~ x" --error-variance x=0.25 --fuller
            """,
        ["devices"] = """
            What was found:
              gpuglmm devices
            Whether the first CUDA card agrees with the CPU, and how fast it is:
              gpuglmm devices --check --device cuda:0
            """,
    };

    public override bool ClearsParseErrors => true;

    public override int Invoke(ParseResult parseResult)
    {
        int exit = new HelpAction().Invoke(parseResult);
        TextWriter output = parseResult.InvocationConfiguration.Output;
        output.WriteLine("Examples:");
        foreach (string line in Examples[parseResult.CommandResult.Command.Name].Split('\n'))
            output.WriteLine($"  {line}");
        return exit;
    }
}
