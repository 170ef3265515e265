using System.Diagnostics;
using GpuGlmm.Backends.Gpu;
using GpuGlmm.Reports;

namespace GpuGlmm;

/// <summary>Where the time of a fit went. The fit names each stage as it ends, and stages of the same name are added up.</summary>
internal sealed class FitTimings
{
    private const string Starting = "starting the device", Uploading = "uploading";

    private readonly OrderedDictionary<string, (TimeSpan Time, int Passes)> stages = new() { [Starting] = default };
    private readonly DeviceTraffic traffic = new();
    private long lastEnd = Stopwatch.GetTimestamp();
    private TimeSpan started, uploaded;
    private Func<int> countPasses = () => 0;
    private int passed;

    /// <summary>The options of a fit that is to be timed. Its clock starts when this object is made.</summary>
    public FitOptions Extend(FitOptions options) =>
        options with { Timings = this, DeviceTuning = options.DeviceTuning with { Traffic = traffic } };

    /// <summary>Takes each run of iterations of one kind, under one rule, as a stage.</summary>
    /// <param name="progress">Told of the iterations in turn.</param>
    /// <param name="passes">The passes over the data so far.</param>
    public IProgress<FitProgress> Follow(IProgress<FitProgress>? progress, Func<int> passes)
    {
        countPasses = passes;
        return new Search(this, progress);
    }

    /// <summary>Ends a stage. What it spent on starting a device and on uploading rows is counted under those names.</summary>
    /// <param name="stage">Its name.</param>
    /// <param name="at">The timestamp of its end, if that is past.</param>
    public void End(string stage, long? at = null)
    {
        lock (stages)
        {
            long end = at ?? Stopwatch.GetTimestamp();
            TimeSpan starting = traffic.StartTime - started, uploading = traffic.UploadTime - uploaded;
            int passes = countPasses() - passed;
            Add(Starting, starting, 0);
            if (uploading > TimeSpan.Zero)
                Add(Uploading, uploading, 0);
            Add(stage, Stopwatch.GetElapsedTime(lastEnd, end) - starting - uploading, passes);
            (lastEnd, started, uploaded, passed) = (end, started + starting, uploaded + uploading, passed + passes);
        }
    }

    public override string ToString()
    {
        var table = new TextTable(1, "stage", "seconds", "passes");
        void Row(string name, double seconds, int passes) =>
            table.Add(name, TextTable.Fixed(seconds, 3), passes > 0 ? TextTable.Count(passes) : "");
        foreach ((string name, (TimeSpan time, int passes)) in stages)
            Row(name, time.TotalSeconds, passes);
        Row("total", stages.Values.Sum(stage => stage.Time.TotalSeconds), passed);
        return $"Timings\n{table}";
    }

    private void Add(string stage, TimeSpan time, int passes)
    {
        (TimeSpan Time, int Passes) earlier = stages.GetValueOrDefault(stage);
        stages[stage] = (earlier.Time + time, earlier.Passes + passes);
    }

    private sealed class Search(FitTimings timings, IProgress<FitProgress>? progress) : IProgress<FitProgress>
    {
        public void Report(FitProgress value)
        {
            string points = value.Points.Count == 0 ? "" : $", {string.Join(" x ", value.Points)} points";
            timings.End($"search: {value.Stage}{points}");
            progress?.Report(value);
        }
    }
}
