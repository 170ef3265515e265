namespace GpuGlmm.Cli;

/// <summary>Writes the results of long work, of which none should be lost because another cannot be written.</summary>
internal static class Outputs
{
    /// <summary>Tries each write in turn, and then reports those that failed in one message.</summary>
    public static void WriteAll(params Action[] writes)
    {
        var failures = new List<string>();
        foreach (Action write in writes)
        {
            try
            {
                write();
            }
            catch (GlmmException failure)
            {
                failures.Add(failure.Message);
            }
        }

        if (failures.Count > 0)
            throw new GlmmException(string.Join(' ', failures));
    }
}
