using System.Collections.Concurrent;

namespace GpuGlmm.Scale;

/// <summary>
/// The one thread that calls MPI. The standard has MPI finalised by the thread that started it, and a caller's thread may be gone, or be
/// another, when the process ends. If the calling program started MPI itself, this thread is never started and calls are made directly.
/// </summary>
internal sealed class MpiThread
{
    private BlockingCollection<Task>? calls;

    public void Start()
    {
        calls = [];
        new Thread(Serve) { IsBackground = true, Name = "MPI" }.Start();
    }

    public T Run<T>(Func<T> call)
    {
        if (calls is null)
            return call();
        var task = new Task<T>(call);
        calls.Add(task);
        return task.GetAwaiter().GetResult();
    }

    private void Serve()
    {
        foreach (Task call in calls!.GetConsumingEnumerable())
            call.RunSynchronously();
    }
}
