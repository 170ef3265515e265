using System.Runtime.ExceptionServices;
using GpuGlmm.Numerics;
using GpuGlmm.Tables.Sources;

namespace GpuGlmm.Tables;

/// <summary>
/// Fills columns from consecutive blocks. Their parts are fetched in order, parsed in parallel and committed in order, so that
/// neither the label codes nor the error that is reported depend on the thread count. A thread that finishes early does not wait for
/// its turn: whoever finishes the oldest part commits all that are ready.
/// </summary>
internal sealed class BlockReader(IEnumerator<Block> blocks, int rows, ColumnBuilder[] columns, CancellationToken cancellation)
{
    /// <summary>Parts that wait to be committed hold memory, so each thread may be only this many ahead.</summary>
    private const int PartsAhead = 4;

    private readonly object _fetching = new(), _committing = new();
    private readonly Queue<Job> _uncommitted = [];
    private readonly Stack<CellSink>[] _spareSinks = Array.ConvertAll(columns, _ => new Stack<CellSink>());
    private Block? _block;
    private int _nextPart, _blockStart, _blockEnd;
    private bool _fetchFailed, _isCommitting;
    private volatile ExceptionDispatchInfo? _failure;

    /// <param name="threads">The most threads to use; 0 for all cores.</param>
    /// <param name="blockCount">How many blocks of the usual size the rows make. A thread is worth starting for two.</param>
    public void Run(int threads, int blockCount)
    {
        int workers = Math.Clamp(blockCount / 2, 1, threads > 0 ? threads : Environment.ProcessorCount);
        Workers.For(workers, workers, _ => Work(PartsAhead * workers));
        _block?.Release?.Invoke();
        _failure?.Throw();
    }

    private void Work(int mostUncommitted)
    {
        while (Fetch(mostUncommitted) is { } job)
        {
            job.Failure ??= Attempt(() => job.Part.Parse(job.Sinks));
            Finish(job);
        }
    }

    private Job? Fetch(int mostUncommitted)
    {
        lock (_fetching)
        {
            if (_failure is not null || _fetchFailed || (_block is null && _blockEnd == rows))
                return null;
            Job job = NextJob();
            lock (_committing)
            {
                while (_uncommitted.Count >= mostUncommitted)
                    Monitor.Wait(_committing);
                job.Sinks = Array.ConvertAll(job.Part.Columns, SinkOf);
                _uncommitted.Enqueue(job);
            }
            return job;
        }
    }

    /// <summary>
    /// A failure to fetch a block takes its place in the order, and so does a block without columns, which is still released.
    /// </summary>
    private Job NextJob()
    {
        if (_block is null && Attempt(NextBlock) is { } failure)
        {
            _fetchFailed = true;
            return new Job(BlockPart.None) { Failure = failure };
        }
        var job = new Job(_block!.Parts is [] ? BlockPart.None : _block.Parts[_nextPart++]);
        if (_nextPart == _block.Parts.Length)
            (job.Release, _block) = (_block.Release, null);
        return job;
    }

    private void NextBlock()
    {
        _block = blocks.MoveNext() ? blocks.Current : throw new InvalidOperationException("A source has fewer rows than it counted.");
        (_nextPart, _blockStart, _blockEnd) = (0, _blockEnd, _blockEnd + _block.Rows);
    }

    private CellSink SinkOf(int column)
    {
        CellSink sink = _spareSinks[column].TryPop(out CellSink? spare) ? spare : new CellSink(columns[column]);
        sink.Begin(_blockStart, _blockEnd - _blockStart);
        return sink;
    }

    private void Finish(Job parsed)
    {
        lock (_committing)
        {
            parsed.IsParsed = true;
            if (_isCommitting)
                return;
            _isCommitting = true;
        }
        for (Job? job = NextToCommit(null); job is not null; job = NextToCommit(job))
        {
            _failure ??= job.Failure ?? Attempt(() => Array.ForEach(job.Sinks, sink => sink.Commit()));
            job.Release?.Invoke();
        }
    }

    /// <summary>Retires the part that was just committed, and gives the oldest one if it is ready.</summary>
    private Job? NextToCommit(Job? committed)
    {
        lock (_committing)
        {
            if (committed is not null)
            {
                for (int i = 0; i < committed.Sinks.Length; i++)
                    _spareSinks[committed.Part.Columns[i]].Push(committed.Sinks[i]);
                _uncommitted.Dequeue();
                Monitor.PulseAll(_committing);
            }
            _isCommitting = _uncommitted.TryPeek(out Job? oldest) && oldest.IsParsed;
            return _isCommitting ? oldest : null;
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

    /// <summary>A part on its way from being fetched to being committed. The last of a block carries the block's release.</summary>
    private sealed class Job(BlockPart part)
    {
        public BlockPart Part => part;

        public CellSink[] Sinks { get; set; } = [];

        public ExceptionDispatchInfo? Failure { get; set; }

        public Action? Release { get; set; }

        public bool IsParsed { get; set; }
    }
}
