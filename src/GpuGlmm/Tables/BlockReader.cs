using System.Runtime.ExceptionServices;
using GpuGlmm.Numerics;
using GpuGlmm.Tables.Sources;

namespace GpuGlmm.Tables;

/// <summary>
/// Fills columns from consecutive blocks. Blocks are fetched in order, parsed in parallel and committed in order, so that
/// neither the label codes nor the error that is reported depend on the thread count.
/// </summary>
internal sealed class BlockReader(IEnumerator<BlockParser> blocks, int[] blockRows, ColumnBuilder[] columns, CancellationToken cancellation)
{
    private readonly object _fetching = new(), _committing = new();
    private int _fetched, _committed, _nextRow;
    private volatile ExceptionDispatchInfo? _failure;

    public void Run(int threads)
    {
        int workers = Math.Clamp(blockRows.Length / 2, 1, threads > 0 ? threads : Environment.ProcessorCount);
        Workers.For(workers, workers, _ => Work());
        _failure?.Throw();
    }

    private void Work()
    {
        var sinks = Array.ConvertAll(columns, column => new CellSink(column));
        while (true)
        {
            int turn;
            BlockParser? parse = null;
            ExceptionDispatchInfo? failure;
            lock (_fetching)
            {
                if (_failure is not null || _fetched == blockRows.Length)
                    return;
                turn = _fetched++;
                foreach (var sink in sinks)
                    sink.Begin(_nextRow);
                _nextRow += blockRows[turn];
                failure = Attempt(() => parse = blocks.MoveNext() ? blocks.Current : null);
            }
            failure ??= Attempt(() => parse!(sinks));
            lock (_committing)
            {
                while (_committed != turn)
                    Monitor.Wait(_committing);
                _failure ??= failure ?? Attempt(() => Array.ForEach(sinks, sink => sink.Commit()));
                _committed++;
                Monitor.PulseAll(_committing);
            }
        }
    }

    private ExceptionDispatchInfo? Attempt(Action action)
    {
        try
        {
            cancellation.ThrowIfCancellationRequested();
            action();
            return null;
        }
        catch (Exception e)
        {
            return ExceptionDispatchInfo.Capture(e);
        }
    }
}
